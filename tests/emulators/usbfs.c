#include "tests/emulators/usbfs.h"

#include <errno.h>
#include <linux/usbdevice_fs.h>
#include <string.h>
#include <sys/ioctl.h>
#include <time.h>

#define ENDPOINT_OUT 0x01
#define ENDPOINT_IN 0x81
#define REPLY_WANTED 0x40

struct transfer {
    UMockdevIoctlClient *client;
    UMockdevIoctlData *urb_data, *buffer;
    struct usbdevfs_urb *urb;
    int64_t submitted_at;
};

int64_t usbfs_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * INT64_C(1000000000) + now.tv_nsec;
}

static void free_transfer(void *memory)
{
    struct transfer *transfer = memory;
    umockdev_ioctl_data_unref(transfer->buffer);
    umockdev_ioctl_data_unref(transfer->urb_data);
    g_free(transfer);
}

static void finish(struct usbfs *usbfs, struct transfer *transfer, int error)
{
    transfer->urb->status = -error;
    g_queue_remove(&usbfs->pending, transfer);
    g_queue_push_tail(&usbfs->finished, transfer);
}

static struct transfer *oldest_on(struct usbfs *usbfs, int endpoint)
{
    for (GList *node = usbfs->pending.head; node; node = node->next)
        if (((struct transfer *)node->data)->urb->endpoint == endpoint)
            return node->data;
    return NULL;
}

static void count_frame(struct usbfs *usbfs, const uint8_t *report, int64_t frame)
{
    if (usbfs->streaming && usbfs->frame_ns)
        usbfs->missed_frames += (frame - usbfs->next_frame) / usbfs->frame_ns;
    usbfs->used_frames++;
    if (usbfs->message_bytes_left == 0) {
        usbfs->message_bytes_left = 4 + report[2] + 256 * report[3];
        usbfs->streaming = !(report[0] & REPLY_WANTED);
    }
    usbfs->message_bytes_left -= MIN(usbfs->message_bytes_left, HID_REPORT_SIZE);
}

/* Frames are worked out after the event, from when each transfer was submitted, so that this process's own
 * scheduling costs the host none. */
static bool move_report_out(struct usbfs *usbfs, int64_t now)
{
    struct transfer *out = oldest_on(usbfs, ENDPOINT_OUT);
    if (!out || usbfs->device->stalled)
        return false;
    int64_t frame = MAX(usbfs->next_frame, out->submitted_at);
    if (frame > now)
        return false;
    const uint8_t *report = out->buffer->data + out->urb->actual_length;
    count_frame(usbfs, report, frame);
    usbfs->device->take_report(usbfs->device, report, frame);
    usbfs->next_frame = frame + usbfs->frame_ns;
    out->urb->actual_length += HID_REPORT_SIZE;
    if (out->urb->actual_length == out->urb->buffer_length)
        finish(usbfs, out, 0);
    return true;
}

static bool move_report_in(struct usbfs *usbfs, int64_t now)
{
    struct transfer *in = oldest_on(usbfs, ENDPOINT_IN);
    if (!in || now < usbfs->next_frame || !usbfs->device->give_report(usbfs->device, in->buffer->data))
        return false;
    in->urb->actual_length = HID_REPORT_SIZE;
    finish(usbfs, in, 0);
    return true;
}

void usbfs_release(struct usbfs *usbfs)
{
    g_queue_clear_full(&usbfs->pending, free_transfer);
    g_queue_clear_full(&usbfs->finished, free_transfer);
    g_clear_object(&usbfs->holder);
}

void usbfs_run_frames(struct usbfs *usbfs)
{
    int64_t now = usbfs_now();
    while (move_report_in(usbfs, now) || move_report_out(usbfs, now))
        continue;
}

void usbfs_unplug(struct usbfs *usbfs)
{
    while (usbfs->pending.head)
        finish(usbfs, usbfs->pending.head->data, ESHUTDOWN);
    usbfs->plugged = usbfs->streaming = false;
    g_clear_object(&usbfs->holder);
    usbfs->message_bytes_left = 0;
}

static UMockdevIoctlData *argument_of(UMockdevIoctlClient *client, size_t size)
{
    return umockdev_ioctl_data_resolve(umockdev_ioctl_client_get_arg(client), 0, size, NULL);
}

static int submit(struct usbfs *usbfs, UMockdevIoctlClient *client)
{
    if (client != usbfs->holder) /* its handle dates from before an unplug */
        return ENODEV;
    g_autoptr(UMockdevIoctlData) data = argument_of(client, sizeof(struct usbdevfs_urb));
    struct usbdevfs_urb *urb = data ? (void *)data->data : NULL;
    if (!urb || urb->type != USBDEVFS_URB_TYPE_INTERRUPT || urb->buffer_length % HID_REPORT_SIZE ||
        (urb->endpoint != ENDPOINT_OUT && urb->endpoint != ENDPOINT_IN))
        return EINVAL;
    UMockdevIoctlData *buffer =
        umockdev_ioctl_data_resolve(data, offsetof(struct usbdevfs_urb, buffer), urb->buffer_length, NULL);
    if (!buffer)
        return EFAULT;
    urb->actual_length = 0;
    struct transfer transfer = {client, g_steal_pointer(&data), buffer, urb, usbfs_now()};
    g_queue_push_tail(&usbfs->pending, g_memdup2(&transfer, sizeof transfer));
    return 0;
}

static int discard(struct usbfs *usbfs, UMockdevIoctlClient *client)
{
    gulong address;
    memcpy(&address, umockdev_ioctl_client_get_arg(client)->data, sizeof address);
    for (GList *node = usbfs->pending.head; node; node = node->next) {
        struct transfer *transfer = node->data;
        if (transfer->client == client && transfer->urb_data->client_addr == address) {
            finish(usbfs, transfer, ENOENT);
            return 0;
        }
    }
    return EINVAL;
}

static int reap(struct usbfs *usbfs, UMockdevIoctlClient *client, bool may_wait)
{
    /* The node always polls as ready, so libusb would spin if this did not wait a little. */
    if (!usbfs->finished.head && usbfs->pending.head && may_wait) {
        int64_t until_frame = usbfs->next_frame - usbfs_now();
        g_usleep(until_frame > 0 ? until_frame / 1000 : 300);
        usbfs_run_frames(usbfs);
    }
    struct transfer *transfer = g_queue_peek_head(&usbfs->finished);
    if (!transfer || transfer->client != client)
        return EAGAIN;
    g_autoptr(UMockdevIoctlData) pointer = argument_of(client, sizeof(void *));
    if (pointer)
        umockdev_ioctl_data_set_ptr(pointer, 0, transfer->urb_data);
    free_transfer(g_queue_pop_head(&usbfs->finished));
    return 0;
}

static int get_driver(struct usbfs *usbfs, UMockdevIoctlClient *client)
{
    bool claimed = usbfs->holder || usbfs->claimed_elsewhere;
    g_autoptr(UMockdevIoctlData) data = argument_of(client, sizeof(struct usbdevfs_getdriver));
    if (!data || (!claimed && !usbfs->driver_bound))
        return ENODATA;
    g_strlcpy(((struct usbdevfs_getdriver *)data->data)->driver, claimed ? "usbfs" : "usbhid",
              USBDEVFS_MAXDRIVERNAME);
    return 0;
}

static int bind_or_unbind_driver(struct usbfs *usbfs, UMockdevIoctlClient *client)
{
    g_autoptr(UMockdevIoctlData) data = argument_of(client, sizeof(struct usbdevfs_ioctl));
    if (!data)
        return EFAULT;
    bool bind = ((struct usbdevfs_ioctl *)data->data)->ioctl_code == USBDEVFS_CONNECT;
    if (bind == usbfs->driver_bound || usbfs->holder)
        return bind ? EBUSY : ENODATA;
    usbfs->driver_bound = bind;
    return 0;
}

/* Returns an errno. */
static int obey(struct usbfs *usbfs, UMockdevIoctlClient *client, gulong request)
{
    switch (request) {
    case USBDEVFS_SUBMITURB:
        return submit(usbfs, client);
    case USBDEVFS_DISCARDURB:
        return discard(usbfs, client);
    case USBDEVFS_GETDRIVER:
        return get_driver(usbfs, client);
    case USBDEVFS_IOCTL:
        return bind_or_unbind_driver(usbfs, client);
    case USBDEVFS_CLAIMINTERFACE:
        if (usbfs->driver_bound || usbfs->claimed_elsewhere || usbfs->holder)
            return EBUSY;
        usbfs->holder = g_object_ref(client);
        return 0;
    case USBDEVFS_RELEASEINTERFACE:
        if (usbfs->holder == client)
            usbfs_release(usbfs);
        return 0;
    default:
        return ENOTTY;
    }
}

static gboolean on_ioctl(UMockdevIoctlBase *handler, UMockdevIoctlClient *client, struct usbfs *usbfs)
{
    (void)handler;
    gulong request = umockdev_ioctl_client_get_request(client);
    bool reaping = request == USBDEVFS_REAPURBNDELAY;
    g_mutex_lock(&usbfs->lock);
    usbfs_run_frames(usbfs);
    int error = reaping          ? reap(usbfs, client, !usbfs->just_reaped)
                : usbfs->plugged ? obey(usbfs, client, request)
                                 : ENODEV;
    usbfs->just_reaped = reaping && !error;
    g_mutex_unlock(&usbfs->lock);
    umockdev_ioctl_client_complete(client, error ? -1 : 0, error);
    return TRUE;
}

UMockdevIoctlBase *usbfs_new_handler(struct usbfs *usbfs)
{
    UMockdevIoctlBase *handler = umockdev_ioctl_base_new();
    g_signal_connect(handler, "handle-ioctl", G_CALLBACK(on_ioctl), usbfs);
    return handler;
}
