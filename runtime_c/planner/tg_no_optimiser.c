/* Without the optimiser, the planner only completes proposals, and no work is counted. */
#include "tg_planner.h"

void tg_init_planner(tg_planner *planner) {
    planner->weights = tg_first_weights;
}

void tg_restart_planner(tg_planner *planner) {
    (void)planner;
}

void tg_claim_candidate(tg_planner *planner) {
    (void)planner;
}

void tg_reset_meter(tg_planner *planner) {
    (void)planner;
}

void tg_charge_monitor(tg_planner *planner, const tg_data *data) {
    (void)planner;
    (void)data;
}

void tg_meter_certificate(tg_planner *planner) {
    (void)planner;
}

void tg_charge_certificate(tg_planner *planner, const tg_data *data) {
    (void)planner;
    (void)data;
}
