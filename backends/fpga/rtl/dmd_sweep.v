`include "registers.vh"

// The resets that show one picture: a global one, or a phased one for each group of blocks. The groups
// follow at a fixed pace, so every row shows a picture for equally long.
module dmd_sweep (
    input  wire        clk,
    input  wire        live,
    input  wire        rolling,
    input  wire [1:0]  group_size,
    input  wire        sent,      // the reset described below is on its way
    output wire        due,       // a sweep is under way, and its next reset is due
    output wire        sweeping,
    output reg  [14:0] owed,      // the blocks that it has yet to reset
    output wire [14:0] blocks,
    output wire [1:0]  blk_md,
    output wire [3:0]  blk_ad
);
    wire        quad = group_size == 0, dual = group_size == 1;
    wire [11:0] pace = quad ? `DMD_QUAD_TICKS : dual ? `DMD_DUAL_TICKS : `DMD_SINGLE_TICKS;
    reg  [3:0]  next_block;
    wire [3:0]  first = sweeping ? next_block : 0;
    reg  [11:0] wait_left;

    assign sweeping = owed != 0;
    assign due = sweeping && wait_left == 0;
    assign blocks = !rolling ? 15'h7FFF : (quad ? 15'hF : dual ? 15'h3 : 15'h1) << first;
    assign blk_md = !rolling || quad || dual ? 2'b11 : 2'b10;
    assign blk_ad = !rolling ? 4'b1000 : quad || dual ? first >> 1 : first;

    always @(posedge clk)
        if (!live) owed <= 0;
        else if (sent) begin
            owed <= (sweeping ? owed : 15'h7FFF) & ~blocks;
            next_block <= first + (quad ? 4 : dual ? 2 : 1);
            wait_left <= pace - 1;
        end else if (wait_left != 0) wait_left <= wait_left - 1;
endmodule
