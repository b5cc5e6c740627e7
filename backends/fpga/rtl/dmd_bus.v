// Lays a row cycle out for the serialisers. A row of 1920 pixels gets 64 zeros at each end; buses A and B
// take turns at 16 pixels of its left half, and C and D of its right.
module dmd_bus (
    input  wire         clk,
    input  wire         training,
    input  wire         valid,
    input  wire [2:0]   word,
    input  wire         has_pixels,
    input  wire [18:0]  controls,
    input  wire [127:0] left,        // from the buffer, two clocks behind the others
    input  wire [127:0] right,

    output reg  [63:0]  din_a,
    output reg  [63:0]  din_b,
    output reg  [63:0]  din_c,
    output reg  [63:0]  din_d,
    output reg  [3:0]   dvalid,
    output reg  [18:0]  controls_out
);
    localparam [63:0] TRAINING = 64'h0000_FFFF_0000_0000;  // 0, 0, 1, 0 on every line

    // In memory a byte's top bit is leftmost, and on a bus line 0 is.
    function [63:0] mirrored(input [63:0] bytes);
        reg [63:0] nibbles, pairs;
        begin
            nibbles = (bytes & {8{8'h0F}}) << 4 | (bytes >> 4) & {8{8'h0F}};
            pairs = (nibbles & {8{8'h33}}) << 2 | (nibbles >> 2) & {8{8'h33}};
            mirrored = (pairs & {8{8'h55}}) << 1 | (pairs >> 1) & {8{8'h55}};
        end
    endfunction

    function [63:0] turns(input [127:0] pixels, input integer first);
        turns = mirrored({pixels[first+96+:16], pixels[first+64+:16],
                          pixels[first+32+:16], pixels[first+:16]});
    endfunction

    reg  [23:0]  after_1, after_2, after_3;
    wire         late_valid = after_3[23], late_has_pixels = after_3[22];
    wire [2:0]   late_word = after_3[21:19];

    // The padding is half a unit, so each word is the end of one unit and the start of the next.
    reg  [127:0] left_before;
    reg  [63:0]  left_carry, right_carry;
    wire [127:0] left_word = {left_before[63:0], late_word == 0 ? 64'd0 : left_carry};
    wire [127:0] right_word = {late_word == 7 ? 64'd0 : right[63:0], right_carry};

    always @(posedge clk) begin
        after_1 <= {valid, has_pixels, word, controls};
        after_2 <= after_1;
        after_3 <= after_2;
        left_before <= left;
        left_carry <= left_before[127:64];
        right_carry <= right[127:64];

        dvalid <= training ? 4'b0100 : {4{late_valid}};
        controls_out <= training ? 0 : after_3[18:0];
        din_a <= training ? TRAINING : late_has_pixels ? turns(left_word, 0) : 0;
        din_b <= training ? TRAINING : late_has_pixels ? turns(left_word, 16) : 0;
        din_c <= training ? TRAINING : late_has_pixels ? turns(right_word, 0) : 0;
        din_d <= training ? TRAINING : late_has_pixels ? turns(right_word, 16) : 0;
    end
endmodule
