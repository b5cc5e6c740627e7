#include "board.hpp"

#include <algorithm>
#include <cstring>

#include "Vdmd_core__Dpi.h"

namespace
{
constexpr int WORK_CLOCKS = 1000;
// Longer than any of the core's pipelines, so it is at rest this long after it last had cause to act.
constexpr int MARGIN_CLOCKS = 32;
constexpr int64_t LONGEST_IDLE_NS = 1'000'000'000;
} // namespace

Board::Board()
{
    dlpc410_power_on(&chip);
    chip.context = this;
    chip.moved = [](void *board, uint16_t blocks) { static_cast<Board *>(board)->record(MIRRORS, blocks); };
    svSetScope(svGetScopeFromName("TOP.dmd_core.lookout"));
    core.now = core.clk = core.trigger_in = core.irq_ack = core.m_axi_rvalid = 0;
    core.s_axil_awvalid = core.s_axil_wvalid = core.s_axil_arvalid = 0;
    core.s_axil_bready = core.s_axil_rready = core.rst = 1;
    for (int i = 0; i < MARGIN_CLOCKS; i++)
        clock();
    core.rst = 0;
}

int64_t Board::now_ns() const
{
    return static_cast<int64_t>(core.now) * CLOCK_NS;
}

void Board::drive_inputs()
{
    if (edges_left && now_ns() >= next_edge_at) {
        core.trigger_in = edges_left-- % 2 == 0;
        next_edge_at += half_period_ns;
        quiet_clocks = 0;
    }
    if (core.power_fail != power_fail)
        quiet_clocks = 0;
    core.power_fail = power_fail;
    core.dmd_type = dmd_type;
    core.ddc_version = 7;
    core.init_active = chip.init_active;
    core.rst_active = chip.rst_active;
    core.irq_ack = core.irq_req && !requested;
    requested = core.irq_req;
    if (core.irq_ack)
        interrupt();
    memory.serve(core, now_ns());
}

void Board::drive_chip()
{
    dlpc410_pins pins{{},
                      core.dvalid,
                      {core.row_md, core.row_ad, core.blk_md, core.blk_ad},
                      core.arst_n != 0,
                      core.pwr_float != 0,
                      core.rst2blkz != 0,
                      core.wdt_enblz && !watchdog_strapped,
                      core.load4_n != 0,
                      core.comp_data != 0,
                      core.ns_flip != 0};
    const uint64_t buses[] = {core.din_a, core.din_b, core.din_c, core.din_d};
    memcpy(pins.data, buses, sizeof buses);
    chip.reset_sticks = reset_sticks;
    dlpc410_clock(&chip, &pins, now_ns());
}

void Board::clock()
{
    drive_inputs();
    core.clk = 0;
    core.eval();
    core.clk = 1;
    core.eval();
    core.now++;
    drive_chip();
    film_signals(false);
    bool active = core.dvalid == 0xF || core.m_axi_arvalid || memory.busy() ||
                  core.init_active != chip.init_active ||
                  static_cast<uint64_t>(next_deadline()) < core.now + MARGIN_CLOCKS;
    quiet_clocks = active ? 0 : std::min(quiet_clocks + 1, MARGIN_CLOCKS);
}

uint32_t Board::read_register(uint32_t address)
{
    core.s_axil_araddr = address;
    core.s_axil_arvalid = 1;
    for (bool taken = false; !taken; clock())
        taken = core.s_axil_arready;
    core.s_axil_arvalid = 0;
    while (!core.s_axil_rvalid)
        clock();
    uint32_t value = core.s_axil_rdata;
    clock();
    return value;
}

void Board::write_register(uint32_t address, uint32_t value)
{
    core.s_axil_awaddr = address;
    core.s_axil_wdata = value;
    core.s_axil_awvalid = core.s_axil_wvalid = 1;
    for (bool taken = false; !taken; clock())
        taken = core.s_axil_awready && core.s_axil_wready;
    core.s_axil_awvalid = core.s_axil_wvalid = 0;
    for (bool answered = false; !answered; clock())
        answered = core.s_axil_bvalid;
    quiet_clocks = 0;
}

void Board::send_pulses(int64_t count, int64_t period_ns)
{
    edges_left = 2 * count;
    half_period_ns = period_ns / 2;
    next_edge_at = now_ns();
}

int64_t Board::idle_ns() const
{
    if (!skips || quiet_clocks < MARGIN_CLOCKS)
        return 0;
    uint64_t clocks = std::min<uint64_t>(next_deadline(), core.now + LONGEST_IDLE_NS / CLOCK_NS);
    int64_t until = std::min(static_cast<int64_t>(clocks) * CLOCK_NS, dlpc410_next_change(&chip));
    if (edges_left)
        until = std::min(until, next_edge_at);
    return std::max<int64_t>(0, until - now_ns() - MARGIN_CLOCKS * CLOCK_NS);
}

int64_t Board::work()
{
    for (int i = 0; i < WORK_CLOCKS; i++) {
        clock();
        if (int64_t idle = idle_ns())
            return idle;
    }
    return 0;
}

void Board::skip(int64_t ns)
{
    core.now += std::min(ns, idle_ns()) / CLOCK_NS;
}

void Board::record(Track track, uint32_t value)
{
    if (!film)
        return;
    struct {
        int64_t at;
        uint32_t track, value;
    } entry{now_ns(), track, value};
    fwrite(&entry, sizeof entry, 1, film);
    if (track == MIRRORS)
        fwrite(chip.mirrors, sizeof chip.mirrors, 1, film);
}

void Board::film_signals(bool all)
{
    const uint32_t values[TRACKS] = {0, core.trigger_in, core.trigger_out, core.light_enable,
                                     core.light_attenuation};
    for (uint32_t track = TRIGGER_IN; track < TRACKS; track++)
        if (all || values[track] != filmed[track])
            record(static_cast<Track>(track), filmed[track] = values[track]);
}

bool Board::start_film(const char *path)
{
    end_film();
    film = fopen(path, "w");
    record(MIRRORS, 0);
    film_signals(true);
    return film;
}

void Board::end_film()
{
    if (film)
        fclose(film);
    film = nullptr;
}
