// The XDMA driver's device nodes, as files in a FUSE mount, with that driver's rules and its known faults.
#pragma once

#define FUSE_USE_VERSION 35
#include <fuse_lowlevel.h>

#include <vector>

#include "board.hpp"

class Nodes
{
  public:
    // Faults.
    int64_t lost = 0;       // registers read as all ones, and writes go nowhere
    int64_t foreign = 0;    // other gateware: every register reads as this
    int64_t dma_errno = 0;  // transfers fail with this
    int64_t dma_short = 0;  // transfers stop half way
    int64_t dma_sticks = 0; // transfers do not return until this is cleared, and then time out

    int64_t transfers = 0, transferred_bytes = 0, register_writes = 0;
    std::string violation;
    std::vector<fuse_req_t> stuck;

    Nodes(Board &board, const char *folder);
    ~Nodes();
    // Readable when `serve` has a request to answer; -1 if the mount failed.
    int fd() const;
    void serve();
    void release_stuck();

  private:
    Board &board;
    fuse_session *session;
    fuse_buf buffer{};
    fuse_pollhandle *poller = nullptr;
    bool mounted, event = true; // a stale flag, as the driver may have after it is loaded

    static Nodes &of(fuse_req_t request);
    static fuse_lowlevel_ops operations();
    void read(fuse_req_t request, fuse_ino_t node, size_t size, off_t offset);
    void write_register(fuse_req_t request, const char *data, off_t offset);
    void transfer(fuse_req_t request, const char *data, size_t size, off_t offset);
    void poll(fuse_req_t request, fuse_pollhandle *handle);
    bool check_register(fuse_req_t request, off_t offset);
};
