// Plays the payloads of beats.hex into a processor's decoder, and prints each report in hex.
// Set IN and OUT to the manifest's widths, and BEATS to the lines. The run ends with the last beat.
`timescale 1ns / 1ps
module bench #(parameter IN = 1, OUT = 1, BEATS = 1);
  reg clk = 0, rst = 1;
  reg [IN-1:0] beats[0:BEATS-1];
  integer sent = 0;
  wire valid = !rst && sent < BEATS;
  wire ready, reports;
  wire [OUT-1:0] report;

  helios_decoder decoder (
    .clk(clk), .rst(rst), .cannot_wait(1'b0), .backlog(),
    .syndrome__valid(valid), .syndrome__ready(ready), .syndrome__payload(beats[sent % BEATS]),
    .result__valid(reports), .result__ready(1'b1), .result__payload(report));

  initial $readmemh("beats.hex", beats);
  always #5 clk = !clk;
  always @(posedge clk) begin
    rst <= 0;
    if (valid && ready) sent <= sent + 1;
    if (reports) $display("%h", report);
    // `last` is the highest bit of a report.
    if (reports && report[OUT-1]) $finish(0);
  end
endmodule
