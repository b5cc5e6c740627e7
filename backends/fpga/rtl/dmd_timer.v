// A wait, kept as a deadline. `over` rises exactly `ticks` clocks after `start`, and no sooner than 2.
module dmd_timer (
    input  wire        clk,
    input  wire        rst,
    input  wire [63:0] now,
    input  wire        start,
    input  wire [39:0] ticks,
    output reg         over,
    output reg         near    // a row cycle that began now would still be on the bus at the deadline
);
    reg  [63:0] deadline;
    wire [63:0] left = deadline - now;
    wire        passed = left[63] || left[62:1] == 0;

    always @(posedge clk) begin
        if (start) deadline <= now + {24'd0, ticks};
        over <= rst || (!start && (over || passed));
        near <= !rst && !start && !over && !passed && left <= 8;
    end
endmodule
