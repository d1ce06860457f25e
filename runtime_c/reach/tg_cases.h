/* Splitting a certificate into cases, by where the learned constants lie at the plan's start. A
 * controller that splits none has one case, and macros stand in. */
#ifndef TG_CASES_H
#define TG_CASES_H

#include "tg_zonotope.h"

#if TG_CASES > 1
/* How many there are for what is known now: from 1 to TG_CASES. */
int tg_count_cases(const tg_data *data);

/* Fix them for one certificate, and return that number. */
int tg_begin_cases(const tg_data *data, tg_certifier_work *work);

/* Narrow a tube's first set to case n. The cases together hold all that the set did. */
void tg_take_case(const tg_certifier_work *work, int n, tg_set *set);

/* Each of these is called after each case, in order from 0, and widens that case's result to hold
 * the earlier ones' too. The first is for the boxes up to row `last`, with the loop at TG_N. */
void tg_join_boxes(tg_certifier_work *work, int n, int last, tg_plan *plan);
void tg_join_verdict(tg_certifier_work *work, int n, tg_verdict *verdict);
#if TG_LOOPS
void tg_join_loop(tg_certifier_work *work, int n, tg_loop *loop);
#endif
#else
#define tg_count_cases(data) 1
#define tg_begin_cases(data, work) 1
#define tg_take_case(work, n, set) ((void)(n))
#define tg_join_boxes(work, n, last, plan) ((void)0)
#define tg_join_verdict(work, n, verdict) ((void)0)
#define tg_join_loop(work, n, loop) ((void)0)
#endif

#endif
