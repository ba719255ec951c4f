// The far end of a UART, wired to the two pins of the simulated board top level.

#include <cstdint>
#include <deque>

#include "Vboard.h"
#include "verilated.h"

struct Board {
    VerilatedContext context;
    Vboard top{&context};
    std::deque<bool> levels;
    int divisor = 0, since_start = -1, byte = 0;

    void tick() {
        top.clk = 0, top.eval();
        top.clk = 1, top.eval();
    }
};

extern "C" {

Board* board_open(int divisor) {
    auto board = new Board;
    board->divisor = divisor;
    return board;
}

void board_close(Board* board) { delete board; }

int board_leds(Board* board) { return board->top.leds; }

void board_reset(Board* board) {
    board->top.rst = 1, board->tick();
    board->top.rst = 0;
}

void board_send(Board* b, const uint8_t* sent, int count) {
    for (int i = 0; i < count; i++)
        for (int bit = 0; bit < 10; bit++)
            b->levels.insert(b->levels.end(), b->divisor, (0x200 | sent[i] << 1) >> bit & 1);
}

// Returns the number of bytes received.
int board_run(Board* b, int cycles, uint8_t* received) {
    int found = 0;
    while (cycles--) {
        b->top.rx = b->levels.empty() || b->levels.front();
        if (!b->levels.empty()) b->levels.pop_front();
        b->tick();
        if (b->since_start < 0 && b->top.tx) continue;
        if (++b->since_start % b->divisor != b->divisor / 2) continue;
        if (b->since_start / b->divisor < 9) {
            b->byte = b->byte >> 1 | b->top.tx << 7;
        } else {
            if (b->top.tx) received[found++] = b->byte;
            b->since_start = -1;
        }
    }
    return found;
}
}
