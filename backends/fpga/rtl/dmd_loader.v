// Puts the staged picture in the DMD's memory, which moves no mirror: says which row to write or which
// block to clear next, and when enough is there for the picture to be shown.
//
// A rolling picture is shown once half of it is written and the rest is in the buffer. From then on nothing
// can hold it up, so its rows stay ahead of its resets, and slow memory cannot leave it half shown.
module dmd_loader (
    input  wire        clk,
    input  wire        live,
    input  wire        prepare,
    input  wire        rolling,
    input  wire [10:0] first_row,
    input  wire [10:0] rows,

    input  wire        stage,
    input  wire        stage_blank,
    input  wire        drop,
    input  wire        commit,
    output wire        loaded,

    // Places in the buffer, in units of 16 bytes.
    input  wire [14:0] first_unit,
    input  wire [14:0] end_unit,
    input  wire        arrived,
    output reg  [14:0] unit,
    output wire [14:0] oldest_unit,

    input  wire [14:0] held,
    input  wire [14:0] owed,
    output wire        wants_clear,
    output reg  [3:0]  clear_block,
    input  wire        cleared,
    output wire        wants_row,
    output reg  [10:0] row,
    output reg         blank,
    input  wire        wrote
);
    localparam [14:0] ROW_UNITS = 15;

    function [3:0] block_of(input [10:0] some_row);
        reg [3:0] i;
        begin
            block_of = 0;
            for (i = 1; i < 15; i = i + 1) if (some_row >= 11'd72 * {7'd0, i}) block_of = i;
        end
    endfunction

    reg         queued, queued_blank;  // staged, and waiting for the picture before it to be written
    reg         busy, begun, shown;
    reg         stale;                 // rows outside the band may hold an earlier run's picture
    reg         clearing, row_is_free;
    reg  [3:0]  last_clear, row_block, first_block, last_block;
    reg  [10:0] rows_left;
    wire [14:0] waiting_units = end_unit - unit;
    wire        has_data = blank || shown || (!waiting_units[14] && waiting_units >= ROW_UNITS);

    assign wants_clear = busy && clearing && held == 0;
    assign wants_row = busy && !clearing && rows_left != 0 && row_is_free && has_data;
    assign loaded = begun && (rolling ? (blank || arrived) && rows_left <= 540 : !busy);
    assign oldest_unit = busy && !blank ? unit : first_unit;

    always @(posedge clk) begin
        if (prepare) {first_block, last_block} <= {block_of(first_row), block_of(first_row + rows - 1)};
        // These lag by two clocks, which a row cycle's eight hide.
        row_block <= busy ? block_of(row) : first_block;
        row_is_free <= !held[row_block] && (shown && busy || !owed[row_block]);
    end

    always @(posedge clk) begin
        if (wrote) {row, rows_left, unit} <= {row + 11'd1, rows_left - 11'd1, unit + ROW_UNITS};
        if (cleared) clear_block <= clear_block + 1;
        if (cleared && clear_block == last_clear) {clearing, stale} <= 0;
        if (!clearing && rows_left == 0) busy <= 0;
        if (queued && !busy && !drop) begin
            {queued, busy, begun, shown} <= 4'b0110;
            {row, unit, blank} <= {first_row, first_unit, queued_blank};
            // A clear needs the bus to itself, so a rolling update writes rows of zeros instead.
            rows_left <= queued_blank && !rolling ? 0 : rows;
            clearing <= !rolling && (stale || queued_blank);
            {clear_block, last_clear} <= stale ? {4'd0, 4'd14} : {first_block, last_block};
        end
        if (stage) {queued, queued_blank} <= {1'b1, stage_blank};
        if (commit) {begun, shown} <= 2'b01;
        if (drop) {queued, begun} <= 0;
        if (drop && !shown) busy <= 0;
        if (prepare) stale <= 1;
        if (!live) {queued, begun, busy} <= 0;
    end
endmodule
