/* The guard's tuned numbers. They set how exactly the monitor reports the factor that explains a
 * breach, and how long that takes. Any values are sound. */
#ifndef TG_MONITOR_SETTINGS_H
#define TG_MONITOR_SETTINGS_H

#define TG_DOUBLINGS 20  /* a breach of up to a million times the bounds gets a finite factor */
#define TG_GUESSES 3     /* estimates that are tried first, and mostly leave nothing to bisect */
#define TG_BISECTIONS 10 /* enough for the tolerance below */
#define TG_FACTOR_TOLERANCE TG_REAL(0.001) /* of the gap that the search began with */

/* The most tests of consistency for one measurement. */
#define TG_MOST_CONSISTENCY_TESTS (TG_DOUBLINGS + TG_GUESSES + TG_BISECTIONS + 2)

#endif
