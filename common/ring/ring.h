/* One node's part in the protocol, as a state machine. It does no I/O and reads no clock: events
 * come in through the functions below, and actions go out through its host (ring/core/host.h). No
 * action may cause an event before it has returned. docs/explanation/architecture.md describes the
 * protocol. */
#pragma once

#include "ring/core/host.h"
#include "wire/frame.h"

struct ring;

/* The configuration must outlive the ring, and the ring must outlive a job that the host runs. */
struct ring *ring_create(const struct config *config, size_t self, struct ring_host host);
void ring_destroy(struct ring *ring);

void ring_receive(struct ring *ring, size_t peer, struct span frame);
void ring_receive_datagram(struct ring *ring, struct span frame);
/* The peer cannot be reached, or frames to or from it may have been lost. */
void ring_peer_lost(struct ring *ring, size_t peer, const struct error *reason);
void ring_tick(struct ring *ring);
/* The host has run the job that it was given. */
void ring_solved(struct ring *ring);
/* Something that the ring may be waiting for has come: the inputs' shape, a batch, or room for
 * output. Calling it without cause does no harm. */
void ring_resume(struct ring *ring);

/* The next six act on the whole network. */

enum status ring_start(struct ring *ring, const struct start *start, struct error *error);
/* Begins the run of `run.autostart`, or joins the one that the other nodes have. `nonce` must
 * differ from one start of a daemon to the next. */
void ring_autostart(struct ring *ring, uint64_t nonce);
void ring_stop(struct ring *ring);
/* Freezes the filter, or resumes learning. */
enum status ring_set_frozen(struct ring *ring, bool frozen, struct error *error);
void ring_fail(struct ring *ring, const struct error *error);
/* Asks every node for a report, which the host's `answer` gets. */
void ring_poll(struct ring *ring, struct status_request request);

/* Logs a warning, and keeps it for the run's reports. */
void ring_warn(struct ring *ring, const struct error *notice);
enum run_state ring_state(const struct ring *ring);
/* This node's own report. It points into the ring, and lasts until the next event. */
struct report ring_report(struct ring *ring, bool with_filter);
/* All of this node's checkpoint but the nodes' names. It lasts as a report does. */
struct checkpoint ring_checkpoint(struct ring *ring);
