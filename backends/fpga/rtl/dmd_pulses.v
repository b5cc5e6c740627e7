// The trigger output. Its delay may be longer than a step, so pulses wait their turn in a queue. Pulses
// that overlap run together.
module dmd_pulses (
    input  wire        clk,
    input  wire        active,
    input  wire [63:0] now,
    input  wire        step_begins,
    input  wire [39:0] width,
    input  wire [31:0] delay,
    input  wire        active_low,
    output reg         trigger_out
);
    // What the queue itself takes, so that every pulse is late by the same.
    localparam [31:0] LATENCY = 3;

    reg  [71:0] queue[0:1023];
    reg  [9:0]  head, tail;
    reg  [31:0] first_at;
    reg  [39:0] first_width;
    reg         has_first, high, endless;
    reg  [63:0] ends_at;
    wire [31:0] since = now[31:0] - first_at;
    wire        begins = has_first && since < 32'h8000_0000;
    wire        joins = step_begins && width != 0;

    always @(posedge clk) begin
        if (joins) queue[head] <= {now[31:0] + delay + LATENCY, width};
        {first_at, first_width} <= queue[tail];
    end

    always @(posedge clk) begin
        if (joins) head <= head + 1;
        has_first <= head != tail && !begins;
        if (begins) begin
            tail <= tail + 1;
            {high, endless, ends_at} <= {1'b1, &first_width, now + {24'd0, first_width}};
        end else if (now >= ends_at && !endless) high <= 0;
        if (!active) {head, tail, has_first, high} <= 0;
        trigger_out <= high ^ active_low;
    end
endmodule
