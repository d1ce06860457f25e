/* The standing rows of an orbit's phases. Without an orbit, macros stand in for these functions. */
#ifndef TG_PHASES_H
#define TG_PHASES_H

#include "tg_checksum.h"

#if TG_PHASE_ROWS > 0
/* Make all of them, once the rest of the data are loaded. The caller renews the checksums. */
void tg_load_phases(tg_guard *guard);

/* After a setter has changed what is still to enter. It voids the certificate if one asks more. */
void tg_renew_phases(tg_guard *guard);

/* Before each slide, so that a limit which has ended leaves all of them within a period. */
void tg_refresh_phase(tg_guard *guard);

/* The data's rows have slid by so many steps. The caller renews the head's checksum. */
void tg_advance_phase(tg_data *data, int steps);

/* Give the optimiser's row the data of the window's end, and the widest limits of any phase. */
void tg_make_orbit_row(tg_data *data);
#else
#define tg_load_phases(guard) ((void)0)
#define tg_renew_phases(guard) ((void)0)
#define tg_refresh_phase(guard) ((void)0)
#define tg_advance_phase(data, steps) ((void)0)
#define tg_make_orbit_row(data) ((void)0)
#endif

#endif
