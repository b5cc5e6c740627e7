`include "registers.vh"

// The DLPC410's side of the core: from a plane in the buffer to rows, clears and resets on the bus.
module dmd_display #(
    parameter SETTLE_TICKS = 1600
) (
    input  wire                      clk,
    input  wire                      rst,
    input  wire                      training,
    input  wire                      ready,
    input  wire                      live,
    input  wire                      prepare,
    input  wire                      rolling,
    input  wire [1:0]                group_size,
    input  wire [`DMD_BAND_BITS-1:0] band,

    input  wire                      stage,
    input  wire                      stage_blank,
    input  wire                      drop,
    output wire                      showable,
    input  wire                      due,
    input  wire                      nearly_due,
    output wire                      commit,
    output wire                      moving,
    input  wire                      wants_float,
    output wire                      float_sent,

    input  wire                      beat_arrives,
    input  wire [511:0]              beat,
    input  wire [12:0]               end_beat,
    input  wire [14:0]               first_unit,
    input  wire                      arrived,
    output wire [14:0]               oldest_unit,

    input  wire                      rst_active,
    output wire [63:0]               din_a,
    output wire [63:0]               din_b,
    output wire [63:0]               din_c,
    output wire [63:0]               din_d,
    output wire [3:0]                dvalid,
    output wire [18:0]               controls_out
);
    wire         resetting, can_reset, reset_sent, sweeping, group_due;
    wire         loaded, wants_clear, cleared, wants_row, wrote, blank, valid, has_pixels;
    wire [14:0]  held, owed, group_blocks, unit;
    wire [1:0]   reset_md;
    wire [3:0]   reset_ad, clear_block;
    wire [10:0]  row;
    wire [2:0]   word;
    wire [12:0]  row_unit;
    wire [18:0]  controls;
    wire [127:0] left, right;
    wire [1:0]   unused_laps = unit[14:13];

    assign showable = loaded && !sweeping && can_reset;
    assign commit = reset_sent && !sweeping;
    assign moving = resetting || sweeping || held != 0;

    dmd_blocks #(.SETTLE_TICKS(SETTLE_TICKS)) blocks (
        .clk(clk), .rst(rst), .reset_blocks(float_sent ? 15'h7FFF : reset_sent ? group_blocks : 15'd0),
        .rst_active(rst_active), .resetting(resetting), .held(held)
    );

    dmd_sweep sweep (
        .clk(clk), .live(live), .rolling(rolling), .group_size(group_size), .sent(reset_sent),
        .due(group_due), .sweeping(sweeping), .owed(owed), .blocks(group_blocks),
        .blk_md(reset_md), .blk_ad(reset_ad)
    );

    dmd_loader loader (
        .clk(clk), .live(live), .prepare(prepare), .rolling(rolling),
        .first_row(band[`DMD_BAND_FIRST_ROW]), .rows(band[`DMD_BAND_ROWS]),
        .stage(stage), .stage_blank(stage_blank), .drop(drop), .commit(commit), .loaded(loaded),
        .first_unit(first_unit), .end_unit({end_beat, 2'd0}), .arrived(arrived), .unit(unit),
        .oldest_unit(oldest_unit), .held(held), .owed(owed),
        .wants_clear(wants_clear), .clear_block(clear_block), .cleared(cleared),
        .wants_row(wants_row), .row(row), .blank(blank), .wrote(wrote)
    );

    dmd_cycles cycles (
        .clk(clk), .ready(ready), .live(live), .resetting(resetting), .settling(held != 0),
        .keep_clear(nearly_due), .wants_float(wants_float), .float_sent(float_sent),
        .wants_reset(group_due || (due && showable)), .reset_md(reset_md), .reset_ad(reset_ad),
        .can_reset(can_reset), .reset_sent(reset_sent), .sweeping(sweeping),
        .wants_clear(wants_clear), .clear_block(clear_block), .cleared(cleared),
        .wants_row(wants_row), .row(row), .is_first_row(row == band[`DMD_BAND_FIRST_ROW]), .blank(blank),
        .unit(unit[12:0]), .wrote(wrote),
        .valid(valid), .word(word), .has_pixels(has_pixels), .row_unit(row_unit), .controls(controls)
    );

    dmd_buffer buffer (
        .clk(clk), .write(beat_arrives), .beat(end_beat[10:0]), .data(beat),
        .left_unit(row_unit + {10'd0, word}), .left(left), .right(right)
    );

    dmd_bus bus (
        .clk(clk), .training(training), .valid(valid), .word(word), .has_pixels(has_pixels),
        .controls(controls), .left(left), .right(right),
        .din_a(din_a), .din_b(din_b), .din_c(din_c), .din_d(din_d), .dvalid(dvalid),
        .controls_out(controls_out)
    );
endmodule
