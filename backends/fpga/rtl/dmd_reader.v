// Shares the AXI4 read port between descriptors, which have ID 1 and go first, and rows.
module dmd_reader (
    input  wire        clk,
    input  wire        rst,
    input  wire        ring_asks,
    input  wire [27:0] ring_beat,
    output wire        ring_granted,
    output wire        ring_arrives,
    input  wire        rows_ask,
    input  wire [27:0] rows_beat,
    input  wire [5:0]  rows_beats,
    output wire        rows_granted,
    output wire        rows_arrive,
    output wire        error,

    output reg         arvalid,
    input  wire        arready,
    output reg         arid,
    output reg  [33:0] araddr,
    output reg  [7:0]  arlen,
    input  wire        rvalid,
    input  wire        rid,
    input  wire [1:0]  rresp
);
    assign ring_granted = !arvalid && ring_asks;
    assign rows_granted = !arvalid && rows_ask && !ring_asks;
    assign ring_arrives = rvalid && rid;
    assign rows_arrive = rvalid && !rid;
    assign error = rvalid && rresp != 0;

    always @(posedge clk) begin
        if (!arvalid) begin
            arid <= ring_asks;
            araddr <= {ring_asks ? ring_beat : rows_beat, 6'd0};
            arlen <= ring_asks ? 0 : {2'd0, rows_beats - 6'd1};
        end
        arvalid <= !rst && (arvalid ? !arready : ring_asks || rows_ask);
    end
endmodule
