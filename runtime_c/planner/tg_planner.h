/* How the guard keeps the planner's state in step. A project holds tg_planner.c or, without the
 * optimiser, tg_no_optimiser.c. */
#ifndef TG_PLANNER_H
#define TG_PLANNER_H

#include "../guard/tg_view.h"
#include "../include/tg_private_planner.h"

/* For a planner whose memory has been cleared. */
void tg_init_planner(tg_planner *planner);

/* Forget what was learned about the flight so far. */
void tg_restart_planner(tg_planner *planner);

/* Drop the optimiser's unfinished work, so that the candidate can hold something else. */
void tg_claim_candidate(tg_planner *planner);

/* Whether the work limit is too tight for a whole search in each call. */
#if TG_RESUMABLE
#define tg_is_paced(planner) ((planner)->paced != 0)

/* Give the tests of one measurement their share of such a limit. */
void tg_begin_monitor(tg_planner *planner);

/* Whether so many of the plainest tests are within what is left of that. */
bool tg_has_room(const tg_planner *planner, const tg_data *data, int tests);

/* Let the next test try as many directions as leave room for one more. */
void tg_fit_test(tg_planner *planner, const tg_data *data);
#else
#define tg_is_paced(planner) false
#define tg_begin_monitor(planner) ((void)0)
#define tg_fit_test(planner, data) ((void)0)
#define tg_has_room(planner, data, tests) ((void)(planner), (void)(tests), true)
#endif

/* Start to count the work of a call. */
void tg_reset_meter(tg_planner *planner);

/* Count the test of a measurement's consistency that has just been made. */
void tg_charge_monitor(tg_planner *planner, const tg_data *data);

/* Call these before and after the candidate is certified. */
void tg_meter_certificate(tg_planner *planner);
void tg_charge_certificate(tg_planner *planner, const tg_data *data);

#endif
