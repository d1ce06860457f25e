/* A control thread that never waits, and a planner that takes as long as it likes.
 *
 * Each has a controller of its own. The control thread hands the mission over with pendulum_share,
 * and takes a plan back with pendulum_offer_plan, which certifies it from the state that has been
 * reached by then. So a late, stuck or faulty planner cannot break a limit. */
#define _POSIX_C_SOURCE 200809L

#include "../plant.h"

#include <pthread.h>
#include <stdio.h>
#include <time.h>

static pendulum_controller controller;
static pendulum_controller planner; /* the planning thread's while `job` is PLANNING */

static enum {
    IDLE,
    PLANNING,
    PLANNED,
    STOPPING
} job = IDLE;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;

static void *plan_in_background(void *unused) {
    const pendulum_budget budget = {100, NULL, NULL};
    pthread_mutex_lock(&lock);
    while (job != STOPPING) {
        if (job == PLANNING) {
            pendulum_progress progress;
            pthread_mutex_unlock(&lock);
            (void)pendulum_improve(&planner, &budget, &progress);
            pthread_mutex_lock(&lock);
            if (job == PLANNING) {
                job = progress.adopted ? PLANNED : IDLE;
            }
        } else {
            pthread_cond_wait(&changed, &lock);
        }
    }
    pthread_mutex_unlock(&lock);
    return unused;
}

/* One frame takes at most one certification, one feedback law and one copy. Returns whether a new
 * plan was adopted. If the lock is taken, the exchange waits for the next frame. */
static bool control(const double x[PENDULUM_NX], pendulum_result *result) {
    pendulum_verdict verdict = {0, 0, 0, 0.0};
    const bool locked = pthread_mutex_trylock(&lock) == 0;
    if (locked && (job == PLANNED)) {
        (void)pendulum_offer_plan(&controller, x, pendulum_stored_plan(&planner), &verdict);
        job = IDLE;
    }
    (void)pendulum_act(&controller, x, result);
    if (locked) {
        if ((job == IDLE) && (pendulum_share(&controller, &planner) == PENDULUM_OK)) {
            job = PLANNING;
            pthread_cond_signal(&changed);
        }
        pthread_mutex_unlock(&lock);
    }
    return verdict.valid != 0;
}

static void sleep_until_next(struct timespec *frame) {
    frame->tv_nsec += lround(PENDULUM_DT * 1e9);
    frame->tv_sec += frame->tv_nsec / 1000000000L;
    frame->tv_nsec %= 1000000000L;
    (void)clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, frame, NULL);
}

int main(void) {
    pthread_t thread;
    if ((pendulum_init(&controller) != PENDULUM_OK) || (pendulum_init(&planner) != PENDULUM_OK) ||
        (pthread_create(&thread, NULL, plan_in_background, NULL) != 0)) {
        puts("could not start");
        return 1;
    }

    double x[PENDULUM_NX] = {1.0, 0.0};
    int adopted = 0;
    int faults = 0;
    struct timespec frame;
    clock_gettime(CLOCK_MONOTONIC, &frame);
    for (int k = 0; k < PENDULUM_N; ++k) {
        pendulum_result result;
        adopted += control(x, &result);
        faults += !plant_step(k, x, result.u) || !result.guaranteed;
        (void)pendulum_monitor(&controller); /* now that the input is on its way */
        if (!pendulum_assumptions_held(&controller)) {
            const pendulum_alarm *alarm = pendulum_stored_alarm(&controller);
            printf("step %d took %.2f times the gust's bound\n", alarm->step, alarm->factor);
            (void)pendulum_acknowledge(&controller);
            ++faults;
        }
        sleep_until_next(&frame);
    }

    pthread_mutex_lock(&lock);
    job = STOPPING;
    pthread_cond_signal(&changed);
    pthread_mutex_unlock(&lock);
    pthread_join(thread, NULL);
    printf("%d frames, %d plans adopted, %d faults\n", PENDULUM_N, adopted, faults);
    return ((faults == 0) && (adopted > 0)) ? 0 : 1;
}
