/* A multilayer perceptron at a point, with its derivatives. The certifier does not use it. */
#ifndef TG_NETWORK_H
#define TG_NETWORK_H

#include "../arith/tg_real.h"

/* The weights lie column by column. Each column, and the bias, is padded with zeros to `units`,
 * which is a multiple of four times TG_LANES, and at most TG_NETWORK_WIDTH. */
typedef struct {
    const tg_real *weight;
    const tg_real *bias;
    int rows;
    int units;
    bool rectified; /* the activation is max(a, 0), and else tanh */
} tg_hidden;

typedef struct {
    const tg_hidden *hidden;
    const tg_real *readout; /* for each output, a weight for each unit of the last layer */
    int depth;              /* at most TG_NETWORK_DEPTH */
    int inputs;             /* at most TG_NETWORK_INPUTS */
    int outputs;
} tg_network;

extern const tg_network tg_networks[TG_NETWORKS];

/* The `jet` begins with the inputs. After them come the outputs; from `order` 1 on, each output's
 * slopes; and for order 2, each output's Hessian, row by row up to the diagonal. */
void tg_network_at(const tg_network *network, int order, tg_real *jet);

#endif
