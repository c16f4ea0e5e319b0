/* Preloaded into the service: every name lookup hangs, and none leaves the machine. */
#include <netdb.h>
#include <stdio.h>
#include <unistd.h>

int getaddrinfo(const char *name, const char *service, const struct addrinfo *hints,
                struct addrinfo **found) {
    dprintf(STDERR_FILENO, "hanging on %s\n", name);
    for (;;) {
        pause();
    }
}
