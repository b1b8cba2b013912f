// Checks the test vectors of a block code: the codeword must satisfy the exported graph, and hold the coded bits.
// Run it in the folder of the vectors:
//
//   ems-phy vectors --code nr:1024:2048 --out vectors
//   iverilog -o vectors/bench examples/check_codeword.v
//   cd vectors && vvp bench
//
// It prints PASS, or else names what is wrong and exits with status 1.

module check_codeword;
  parameter MOST_BITS = 1 << 17;
  parameter MOST_EDGES = 1 << 17;

  reg [31:0] sizes[0:4];
  reg [31:0] starts[0:MOST_EDGES];
  reg [31:0] columns[0:MOST_EDGES-1];
  reg [31:0] shifts[0:MOST_EDGES-1];
  reg [31:0] places[0:MOST_BITS-1];
  reg word[0:MOST_BITS-1];
  reg coded[0:MOST_BITS-1];

  integer rows, edges, bits, sent, lifting;
  integer row, lane, e, i, failed_checks, wrong_bits;
  reg parity;

  initial begin
    $readmemh("code_sizes.hex", sizes);
    if (^sizes[4] === 1'bx) $fatal(1, "FAIL: there is no code_sizes.hex in this folder");
    rows = sizes[0];
    edges = sizes[1];
    bits = sizes[2];
    sent = sizes[3];
    lifting = sizes[4];
    if (bits > MOST_BITS || sent > MOST_BITS || edges > MOST_EDGES) $fatal(1, "FAIL: raise MOST_BITS or MOST_EDGES");

    $readmemh("code_starts.hex", starts, 0, rows);
    $readmemh("code_columns.hex", columns, 0, edges - 1);
    $readmemh("code_shifts.hex", shifts, 0, edges - 1);
    $readmemh("code_places.hex", places, 0, sent - 1);
    $readmemh("code_word.hex", word, 0, bits - 1);
    $readmemh("slot000_coded.hex", coded, 0, sent - 1);
    if (starts[rows] !== edges) $fatal(1, "FAIL: code_starts.hex does not end in the number of edges");

    // An edge with column c and shift s joins a row's check z to bit c Z + (z + s) mod Z.
    failed_checks = 0;
    for (row = 0; row < rows; row = row + 1)
      for (lane = 0; lane < lifting; lane = lane + 1) begin
        parity = 0;
        for (e = starts[row]; e < starts[row+1]; e = e + 1)
          parity = parity ^ word[columns[e]*lifting+(lane+shifts[e])%lifting];
        if (parity !== 1'b0) failed_checks = failed_checks + 1;
      end

    wrong_bits = 0;
    for (i = 0; i < sent; i = i + 1) if ((coded[i] ^ word[places[i]]) !== 1'b0) wrong_bits = wrong_bits + 1;

    if (failed_checks || wrong_bits)
      $fatal(1, "FAIL: %0d checks are unsatisfied, and %0d coded bits differ", failed_checks, wrong_bits);
    $display("PASS: %0d checks and %0d coded bits", rows * lifting, sent);
    $finish;
  end
endmodule
