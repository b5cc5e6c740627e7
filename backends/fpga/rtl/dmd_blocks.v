// Knows when the DLPC410 can take another reset, and which blocks' memory must be left alone.
module dmd_blocks #(
    parameter SETTLE_TICKS = 1600
) (
    input  wire        clk,
    input  wire        rst,
    input  wire [14:0] reset_blocks,  // for one clock, as their reset is decided on
    input  wire        rst_active,
    output wire        resetting,
    output wire [14:0] held
);
    // RST_ACTIVE takes a while to rise, so a reset is taken to last its usual 4.5 us at the least.
    localparam [9:0] RESET_TICKS = 900;

    reg [9:0]  reset_left;
    reg [14:0] latest;

    assign resetting = reset_left != 0 || rst_active;

    always @(posedge clk)
        if (rst) {latest, reset_left} <= 0;
        else if (reset_blocks != 0) {latest, reset_left} <= {reset_blocks, RESET_TICKS};
        else if (reset_left != 0) reset_left <= reset_left - 1;

    genvar i;
    generate
        for (i = 0; i < 15; i = i + 1) begin : block
            reg [11:0] settle_left;
            always @(posedge clk)
                if (rst) settle_left <= 0;
                else if (resetting && latest[i]) settle_left <= SETTLE_TICKS[11:0];
                else if (held[i]) settle_left <= settle_left - 1;
            assign held[i] = settle_left != 0;
        end
    endgenerate
endmodule
