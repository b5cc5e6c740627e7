#include "tests/fuzz/usb_rig.h"

#include "backends/usb/bus.h"

struct hid_device *board;

static bool send_reports(struct usb_link *link, const uint8_t *reports, size_t count, int64_t patience,
                         struct error *error)
{
    (void)link, (void)patience, (void)error;
    require(count >= 1 && count <= MESSAGE_REPORTS);
    for (size_t i = 0; i < count; i++)
        board->take_report(board, reports + i * REPORT_BYTES, rig_now += MILLISECOND);
    return true;
}

static bool receive_report(struct usb_link *link, uint8_t report[REPORT_BYTES], int64_t patience,
                           struct error *error)
{
    (void)link;
    bool given = board->give_report(board, report) && garble(report, REPORT_BYTES);
    rig_now += given ? MILLISECOND : patience;
    return given || fail(error, ERROR_TIMEOUT, "no reply");
}

static void close_link(struct usb_link *link)
{
    (void)link;
}

struct usb_link *open_board(const struct usb_product *product, const struct usb_port *port,
                            struct error *error) IN_PLACE_OF(usb_open);

struct usb_link *open_board(const struct usb_product *product, const struct usb_port *port,
                            struct error *error)
{
    static struct usb_link link = {.send = send_reports, .receive = receive_report, .close = close_link};
    (void)product, (void)port, (void)error;
    return &link;
}

void usb_rig_attach(const char *model)
{
    board = hid_device_new(model);
    board->power_on(board, rig_now);
}

void usb_rig_detach(void)
{
    board->destroy(board);
}
