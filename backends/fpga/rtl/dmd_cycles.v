// Chooses what each row cycle carries, by the DLPC410's rules. A cycle is 8 clocks, and may begin at any
// clock, since each is two of DCLKIN's and so every gap is even.
module dmd_cycles (
    input  wire        clk,
    input  wire        ready,
    input  wire        live,
    input  wire        resetting,
    input  wire        settling,
    input  wire        keep_clear,    // a reset is nearly due, and must not find the bus busy

    input  wire        wants_float,
    output wire        float_sent,
    input  wire        wants_reset,
    input  wire [1:0]  reset_md,
    input  wire [3:0]  reset_ad,
    output wire        can_reset,
    output wire        reset_sent,
    input  wire        sweeping,
    input  wire        wants_clear,
    input  wire [3:0]  clear_block,
    output wire        cleared,
    input  wire        wants_row,
    input  wire [10:0] row,
    input  wire        is_first_row,
    input  wire        blank,
    input  wire [12:0] unit,
    output wire        wrote,

    output reg         valid,
    output reg  [2:0]  word,
    output reg         has_pixels,
    output reg  [12:0] row_unit,
    output reg  [18:0] controls       // ROW_MD, ROW_AD, BLK_MD, BLK_AD
);
    // TI's reference design keeps this many no-op cycles around a clear.
    localparam [2:0] BEFORE_CLEAR = 4, AFTER_CLEAR = 3;

    reg  [2:0] no_ops;
    reg        follows_clear;
    wire       recovering = follows_clear && no_ops < AFTER_CLEAR;
    wire       free = ready && (!valid || word == 7);
    wire       open = free && !keep_clear;

    assign can_reset = !resetting && !recovering;
    assign float_sent = free && wants_float && can_reset;
    assign reset_sent = free && live && wants_reset && can_reset;
    assign cleared = open && live && wants_clear && no_ops == BEFORE_CLEAR;
    assign wrote = (open || reset_sent) && live && wants_row && !recovering;

    wire acts = float_sent || reset_sent || cleared || wrote;
    // RST_ACTIVE falls only while row cycles keep coming. In a sweep they also keep the resets in step.
    wire idles = open && (resetting || settling || sweeping || recovering || wants_clear);

    always @(posedge clk) begin
        word <= free ? 0 : word + 1;
        if (free) begin
            valid <= acts || idles;
            {has_pixels, row_unit} <= {wrote && !blank, unit};
            controls[18:6] <= !wrote ? 0 : is_first_row ? {2'b10, row} : {2'b01, 11'd0};
            controls[5:0] <= float_sent ? 6'b11_1100 : reset_sent ? {reset_md, reset_ad} :
                             cleared ? {2'b01, clear_block} : 0;
        end
        if (acts) {no_ops, follows_clear} <= {3'd0, cleared};
        else if (idles && no_ops != BEFORE_CLEAR) no_ops <= no_ops + 1;
        if (!ready) {valid, has_pixels, controls, no_ops, follows_clear} <= 0;
    end
endmodule
