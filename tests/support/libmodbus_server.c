/* An I/O module built on libmodbus, so that tests do not only talk to our own library.
 *
 *   libmodbus_server tcp PORT UNIT WATCHDOG_MS
 *   libmodbus_server rtu PATH UNIT WATCHDOG_MS
 *
 * It has 256 of each kind of point. After WATCHDOG_MS (0: never) without a request, it drops its
 * coils. Each line on standard input gets one number on standard output:
 *
 *   set AREA N VALUE    the monotonic time in nanoseconds; AREA is coil, di, hr or ir
 *   get AREA N          the value
 *   changed coil N      when a request or the watchdog last changed it, in nanoseconds
 *   requests, writes, trips    how many so far
 */
#include <modbus/modbus.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

enum { POINTS = 256, SLOTS = 34 };
static modbus_t *context;
static modbus_mapping_t *map;
static long long changed_ns[POINTS], heard_ns, requests, writes, trips;
static uint8_t coils_before[POINTS];

static long long now_ns(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000000000LL + now.tv_nsec;
}

static void note_changes(long long when_ns) {
    for (int n = 0; n < POINTS; n++)
        if (coils_before[n] != map->tab_bits[n]) changed_ns[n] = when_ns;
    memcpy(coils_before, map->tab_bits, POINTS);
}

static long long obey(const char *line) {
    char verb[16] = "", area[8] = "";
    int n = 0, value = 0;
    sscanf(line, "%15s %7s %d %d", verb, area, &n, &value);
    if (!strcmp(verb, "requests")) return requests;
    if (!strcmp(verb, "writes")) return writes;
    if (!strcmp(verb, "trips")) return trips;
    if (n < 0 || n >= POINTS) return -1;
    if (!strcmp(verb, "changed")) return changed_ns[n];
    uint8_t *bits = !strcmp(area, "coil") ? map->tab_bits
                    : !strcmp(area, "di") ? map->tab_input_bits : NULL;
    uint16_t *words = !strcmp(area, "hr") ? map->tab_registers : map->tab_input_registers;
    if (!strcmp(verb, "get")) return bits ? bits[n] : words[n];
    if (bits) bits[n] = value != 0; else words[n] = value;
    note_changes(now_ns());
    return now_ns();
}

static int answer(void) {
    uint8_t request[MODBUS_TCP_MAX_ADU_LENGTH];
    int size = modbus_receive(context, request);
    if (size <= 0) return size;
    int function = request[modbus_get_header_length(context)];
    heard_ns = now_ns();
    requests++;
    writes += function > 4;
    modbus_reply(context, request, size, map);
    note_changes(heard_ns);
    return size;
}

static void admit(struct pollfd *slots) {
    int client = accept(slots[1].fd, NULL, NULL), on = 1, slot = 2;
    setsockopt(client, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    while (slot < SLOTS && slots[slot].fd >= 0) slot++;
    if (slot < SLOTS) slots[slot].fd = client; else close(client);
}

int main(int count, char **arguments) {
    if (count != 5) return 2;
    int tcp = !strcmp(arguments[1], "tcp");
    long long watchdog_ns = atoi(arguments[4]) * 1000000LL;
    struct pollfd slots[SLOTS];
    for (int slot = 0; slot < SLOTS; slot++) slots[slot] = (struct pollfd){slot ? -1 : 0, POLLIN, 0};
    signal(SIGPIPE, SIG_IGN);
    setvbuf(stdin, NULL, _IONBF, 0);
    map = modbus_mapping_new(POINTS, POINTS, POINTS, POINTS);
    context = tcp ? modbus_new_tcp("127.0.0.1", atoi(arguments[2]))
                  : modbus_new_rtu(arguments[2], 19200, 'N', 8, 1);
    modbus_set_slave(context, atoi(arguments[3]));
    /* It waits this long after an illegal request, and for the reply of another unit. */
    modbus_set_response_timeout(context, 0, 5000);
    if (tcp) slots[1].fd = modbus_tcp_listen(context, 16);
    else if (modbus_connect(context) == 0) slots[1].fd = modbus_get_socket(context);
    if (slots[1].fd < 0) return perror(arguments[2]), 1;

    for (char line[128];;) {
        poll(slots, SLOTS, watchdog_ns ? 10 : -1);
        if (watchdog_ns && heard_ns && now_ns() - heard_ns > watchdog_ns) {
            memset(map->tab_bits, 0, POINTS);
            note_changes(now_ns());
            heard_ns = 0;
            trips++;
        }
        if (slots[0].revents) {
            if (!fgets(line, sizeof line, stdin)) return 0;
            printf("%lld\n", obey(line));
            fflush(stdout);
        }
        for (int slot = 2; slot < SLOTS; slot++) {
            if (slots[slot].fd < 0 || !slots[slot].revents) continue;
            modbus_set_socket(context, slots[slot].fd);
            if (answer() < 0) close(slots[slot].fd), slots[slot].fd = -1;
        }
        if (slots[1].revents && tcp) admit(slots);
        /* After a request for another unit, libmodbus takes the next frame for that unit's reply.
         * A second call, which times out, keeps it from swallowing a request instead. */
        else if (slots[1].revents && answer() == 0) answer();
    }
}
