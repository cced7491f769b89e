/* SIGHUP, which asks the daemon to reopen its outputs, and must never end it. */
#pragma once

#include <uv.h>

/* From now on, each SIGHUP signals this handle. */
void hangup_forward(uv_async_t *handle);
/* For before the loop exists, and before the handle is closed. */
void hangup_ignore(void);
