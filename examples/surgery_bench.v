// Plays the payloads of beats.hex into a folded core, and prints the flips of each experiment.
// Set IN and OUT to the manifest's widths, LAST to the offset of the result's `last`, and BEATS to the lines.
`timescale 1ns / 1ps
module bench #(parameter IN = 1, OUT = 1, LAST = 0, BEATS = 1);
  reg clk = 0, rst = 1;
  reg [IN-1:0] beats[0:BEATS-1];
  integer sent = 0, quiet = 0;
  wire valid = !rst && sent < BEATS;
  wire ready, answers;
  wire [OUT-1:0] result;

  helios_decoder decoder (
    .clk(clk), .rst(rst), .cannot_wait(1'b0), .backlog(),
    .syndrome__valid(valid), .syndrome__ready(ready), .syndrome__payload(beats[sent % BEATS]),
    .result__valid(answers), .result__ready(1'b1), .result__payload(result));

  initial $readmemh("beats.hex", beats);
  always #5 clk = !clk;
  always @(posedge clk) begin
    rst <= 0;
    if (valid && ready) sent <= sent + 1;
    if (answers && result[LAST]) $display("%b%b", result[0], result[1]);
    quiet <= answers ? 0 : quiet + 1;
    if (quiet == 5000) $finish(0);
  end
endmodule
