/* The controller's memory. It is visible only so that the caller can own it: nothing in this file
 * is part of the interface. The planner's files never include it. */
#ifndef TG_PRIVATE_H
#define TG_PRIVATE_H

#include "tg_private_deferred.h"

typedef struct {
#if TG_HAS_CERTIFIER
    tg_planner planner;
#endif
    tg_guard guard;
#if TG_RESUMABLE
    tg_deferred deferred;
#endif
} tg_controller;

#endif
