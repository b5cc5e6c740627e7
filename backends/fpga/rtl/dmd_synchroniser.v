// Brings independent signals into the core's clock domain.
module dmd_synchroniser #(
    parameter WIDTH = 1
) (
    input  wire             clk,
    input  wire [WIDTH-1:0] in,
    output wire [WIDTH-1:0] out
);
    (* ASYNC_REG = "TRUE" *) reg [WIDTH-1:0] first, second;

    always @(posedge clk) {second, first} <= {first, in};
    assign out = second;
endmodule
