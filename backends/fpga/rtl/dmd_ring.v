`include "registers.vh"

// Keeps the descriptor of the next step at hand, and a record of when each step began.
module dmd_ring (
    input  wire                      clk,
    input  wire                      rst,
    input  wire [63:0]               now,
    input  wire                      prepare,
    input  wire                      active,
    input  wire [31:0]               head,
    input  wire                      take,
    output reg  [31:0]               taken,
    output wire                      empty,
    output reg                       has_next,
    output reg  [`DMD_STEP_BITS-1:0] next,

    output wire                      asks,
    output wire [27:0]               ask_beat,
    input  wire                      granted,
    output reg                       awaiting,
    input  wire                      arrives,
    input  wire [`DMD_STEP_BITS-1:0] data,

    input  wire [11:0]               began_step,
    output reg  [63:0]               began_at
);
    reg [63:0] record[0:`DMD_RING_STEPS-1];

    assign empty = taken == head;
    assign asks = active && !empty && !has_next && !awaiting;
    assign ask_beat = {16'd0, taken[11:0]};

    always @(posedge clk) begin
        if (granted) awaiting <= 1;
        if (arrives) begin
            {awaiting, has_next} <= 2'b01;
            next <= data;
        end
        if (take) {has_next, taken} <= {1'b0, taken + 32'd1};
        if (rst || prepare) {has_next, taken} <= 0;
        if (rst) awaiting <= 0;
    end

    always @(posedge clk) begin
        if (take) record[taken[11:0]] <= now;
        began_at <= record[began_step];
    end
endmodule
