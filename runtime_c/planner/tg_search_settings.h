/* The tuned numbers of the search around the optimiser. None bears on the guarantee. */
#ifndef TG_SEARCH_SETTINGS_H
#define TG_SEARCH_SETTINGS_H

/* tg_propose.c */

#define TG_NEAR_STEPS 4 /* so many steps of a warm start get new sets; later ones reuse the old */
#define TG_BACKTRACKS 3 /* halvings toward the stored plan, which save a step from falling back */
#define TG_SHORT_BACKTRACK TG_REAL(0.25) /* so short a one may still lead into a new loop */
#define TG_SMALL_VIOLATION TG_REAL(1e-3) /* of scale; one more iteration mostly removes as much */
#define TG_MOST_DAMPING TG_REAL(1e5)     /* keeps the quadratic program well conditioned */
#define TG_LEAST_DAMPING                                                                           \
    TG_REAL(0.01)                       /* less is dropped, so that the full budget is used again  \
                                         */
#define TG_DAMPING_DECAY TG_REAL(0.7)   /* at each call, so that long steps return */
#define TG_DAMPING_RELIEF TG_REAL(0.25) /* at each valid plan, under an ample budget */
#define TG_STEP_SHRINKAGE TG_REAL(4.0)  /* damping aims at a step that is so much shorter */
#define TG_MOST_RESUMED                                                                            \
    (2 * TG_DEFAULT_ITERATIONS)        /* iterations of resumed work with no valid plan */
#define TG_SET_COST_BLOCKS 100         /* keeps the sensitivity's work linear in the horizon */
#define TG_SET_COST_RATE TG_REAL(0.25) /* smooths the sensitivity from step to step */

/* tg_replan.c */

#define TG_COST_RESOLUTION                                                                         \
    TG_REAL(10.0) /* times the root of epsilon: the least usable cost scale */

/* tg_recover.c */

#define TG_BACK_OFF_STEPS 8 /* the sets of so many steps give a best effort its back-off */
#define TG_PENALTY_GROWTH TG_REAL(1.25) /* at each step, so that no limit stays broken for ever */
#define TG_MOST_PENALTY TG_REAL(1e4)    /* keeps the quadratic program well conditioned */

/* tg_filter.c */

#define TG_WISH_WEIGHT TG_REAL(1e3)    /* makes the first input as near to the wish as it can be */
#define TG_BACKUP_WEIGHT TG_REAL(0.05) /* draws the later steps away from the limits */
#define TG_NEAR_WISH TG_REAL(0.03)     /* of scale; so near, the wish itself is worth another try */
#define TG_HELD_ITERATIONS 3           /* kept for that try, */
#define TG_HELD_SHARE 4                /* but no more than one in so many of the budget */
#define TG_WIDEST_LIMITS TG_REAL(1e4)  /* of scale; wider limits do not give an output its unit */

/* tg_join.c */

#define TG_JOIN_EARLIER                                                                            \
    TG_REAL(0.25) /* of the feedback; it spares a catching up that breaks limits */

/* tg_place.c. The terminal weight is a multiple of the cost's own curvature. */

#define TG_LEAST_CURVATURE TG_REAL(10.0)       /* so that the weight acts without a cost too */
#define TG_MOST_PROXIMAL TG_REAL(1e6)          /* keeps the quadratic program well conditioned */
#define TG_LEAST_TERMINAL_WEIGHT TG_REAL(1e-4) /* the steady state moves freely */
#define TG_MOST_TERMINAL_WEIGHT TG_REAL(100.0) /* the stored loop is kept */
#define TG_TERMINAL_DECAY TG_HALF              /* at each step, so that a refused move is retried */
#define TG_LEAST_RAISED TG_REAL(0.01)     /* after a refusal, so that the next move is shorter */
#define TG_GROWTH_UNBOUNDED TG_REAL(10.0) /* if the new terminal set was not invariant */
#define TG_GROWTH_TERMINAL TG_REAL(4.0)   /* if it violated a limit */
#define TG_GROWTH_PATH TG_TWO             /* if the tube before it did */
#define TG_WORTH_MOVING TG_REAL(1e-5)     /* of cost_scale; a smaller saving fits no new set */
#define TG_COST_NOISE (TG_REAL(8.0) * TG_EPS) /* nor does one that may be rounding */
#define TG_ACTIVE_MULTIPLIER TG_REAL(100.0)   /* tolerances, above which a limit counts as active */
#define TG_QUICK_FIT (4 * TG_N) /* steps; a set that fits in fewer is not translated */
#define TG_REFITS 50            /* so many sets are fitted anew after a translated one has failed */

#endif
