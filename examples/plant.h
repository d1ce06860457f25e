/* Stands in for the sensors, the actuator and the arm of pendulum.py. */
#ifndef PLANT_H
#define PLANT_H

#include "pendulum.h"

#include <math.h>
#include <stdbool.h>

/* Move x on by one step, in a gust that flips every ten. Returns whether the limits held. */
static inline bool plant_step(int k, double x[PENDULUM_NX], const double u[PENDULUM_NU]) {
    const double gust = (((k / 10) % 2) == 0) ? 0.29 : -0.29;
    const double torque = u[PENDULUM_U_torque];
    const double acceleration = torque + gust - (9.81 * sin(x[PENDULUM_X_angle]));
    x[PENDULUM_X_angle] += PENDULUM_DT * x[PENDULUM_X_rate];
    x[PENDULUM_X_rate] += PENDULUM_DT * acceleration;
    return (fabs(torque) <= 12.0) && (fabs(x[PENDULUM_X_rate]) <= 0.6) &&
           (x[PENDULUM_X_angle] >= 0.0) && (x[PENDULUM_X_angle] <= 1.5);
}

#endif
