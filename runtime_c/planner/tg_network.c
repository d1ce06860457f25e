/* A network's values by a pass forward, and each output's slopes by a pass back. Its Hessian is a
 * sum over the units, of the output's slope in the unit, times the activation's curvature, times
 * the outer product of the gradient of the unit's argument. */
#include "tg_network.h"

#include "../arith/tg_elementary.h"
#include "../arith/tg_vector.h"

/* So many rows are summed at once, since their sums need not wait for each other. */
#define TG_UNIT_BLOCK (4 * TG_LANES)

typedef struct {
    tg_real value[TG_NETWORK_WIDTH];
    tg_real slope[TG_NETWORK_WIDTH];                       /* of the activation */
    tg_real gradient[TG_NETWORK_INPUTS][TG_NETWORK_WIDTH]; /* of its argument; only for order 2 */
} tg_units;

static void weigh_columns(const tg_hidden *layer, int columns, const tg_real *from,
                          tg_real *TG_RESTRICT to) {
    for (int row = 0; row < layer->units; row += TG_UNIT_BLOCK) {
        tg_vector sum[TG_UNIT_BLOCK / TG_STRIDE];
        TG_UNROLL_SHORT
        for (int v = 0; v < TG_UNIT_BLOCK; v += TG_STRIDE) {
            sum[v / TG_STRIDE] = tg_vector_zero();
        }
        for (int j = 0; j < columns; ++j) {
            const tg_real *weight = &layer->weight[(j * layer->units) + row];
            TG_UNROLL_SHORT
            for (int v = 0; v < TG_UNIT_BLOCK; v += TG_STRIDE) {
                sum[v / TG_STRIDE] += from[j] * tg_load(&weight[v]);
            }
        }
        TG_UNROLL_SHORT
        for (int v = 0; v < TG_UNIT_BLOCK; v += TG_STRIDE) {
            tg_store(&to[row + v], sum[v / TG_STRIDE]);
        }
    }
}

static inline tg_real dot_units(const tg_real *a, const tg_real *b, int units) {
    tg_vector sum = tg_vector_zero();
    for (int i = 0; i < units; i += TG_UNIT_BLOCK) {
        TG_UNROLL_SHORT
        for (int v = 0; v < TG_UNIT_BLOCK; v += TG_STRIDE) {
            sum += tg_load(&a[i + v]) * tg_load(&b[i + v]);
        }
    }
    return tg_vector_total(sum);
}

static inline void multiply_units(tg_real *to, const tg_real *a, const tg_real *b, int units) {
    for (int i = 0; i < units; i += TG_STRIDE) {
        tg_store(&to[i], tg_load(&a[i]) * tg_load(&b[i]));
    }
}

static void activate_units(const tg_hidden *layer, tg_units *TG_RESTRICT units) {
    if (layer->rectified) {
        for (int i = 0; i < layer->units; ++i) {
            const tg_real a = units->value[i] + layer->bias[i];
            units->value[i] = tg_max(TG_ZERO, a);
            units->slope[i] = (a > TG_ZERO) ? TG_ONE : TG_ZERO;
        }
    } else {
#if TG_OWN_TANH
        for (int i = 0; i < layer->rows; ++i) {
            units->value[i] = tg_tanh(units->value[i] + layer->bias[i]);
        }
#endif
        for (int i = 0; i < layer->units; ++i) {
            units->slope[i] = TG_ONE - (units->value[i] * units->value[i]);
        }
    }
}

static void carry_gradients(const tg_network *network, tg_units *units) {
    const tg_hidden *hidden = network->hidden;
    for (int i = 0; i < network->inputs; ++i) {
        tg_copy(units[0].gradient[i], &hidden[0].weight[i * hidden[0].units], hidden[0].units);
        for (int l = 1; l < network->depth; ++l) {
            tg_real change[TG_NETWORK_WIDTH] TG_ALIGNED;
            multiply_units(change, units[l - 1].slope, units[l - 1].gradient[i],
                           hidden[l - 1].units);
            weigh_columns(&hidden[l], hidden[l - 1].rows, change, units[l].gradient[i]);
        }
    }
}

/* `adjoint` is the output's slope in each unit's argument, and tanh'' is -2 tanh tanh'. */
static void add_layer_hessian(const tg_units *units, int count, int inputs, const tg_real *adjoint,
                              tg_real *hessian) {
    tg_real bend[TG_NETWORK_WIDTH] TG_ALIGNED;
    multiply_units(bend, adjoint, units->value, count);
    int n = 0;
    for (int i = 0; i < inputs; ++i) {
        tg_real row[TG_NETWORK_WIDTH] TG_ALIGNED;
        multiply_units(row, bend, units->gradient[i], count);
        for (int j = 0; j <= i; ++j) {
            hessian[n] -= TG_TWO * dot_units(row, units->gradient[j], count);
            ++n;
        }
    }
}

/* For the output with the weights `readout`. The Hessian is added to, unless it is NULL. */
static void pass_back(const tg_network *network, const tg_units *units, const tg_real *readout,
                      tg_real *slopes, tg_real *hessian) {
    tg_real in_values[TG_NETWORK_WIDTH] TG_ALIGNED = {0};
    tg_real adjoint[TG_NETWORK_WIDTH] TG_ALIGNED = {0};
    const tg_real *later = readout;
    /*@ loop unroll network->depth; */
    for (int l = network->depth - 1; l >= 0; --l) {
        const tg_hidden *layer = &network->hidden[l];
        multiply_units(adjoint, later, units[l].slope, layer->units);
        if ((hessian != NULL) && !layer->rectified) {
            add_layer_hessian(&units[l], layer->units, network->inputs, adjoint, hessian);
        }
        /* What stays in the padding meets only weights and gradients of zero. */
        tg_real *earlier = (l > 0) ? in_values : slopes;
        const int columns = (l > 0) ? network->hidden[l - 1].rows : network->inputs;
        for (int j = 0; j < columns; ++j) {
            earlier[j] = dot_units(&layer->weight[j * layer->units], adjoint, layer->units);
        }
        later = in_values;
    }
}

void tg_network_at(const tg_network *network, int order, tg_real *jet) {
    tg_units units[TG_NETWORK_DEPTH] TG_ALIGNED = {0};
    const int n = network->inputs;
    const int m = network->outputs;
    const int pairs = (n * (n + 1)) / 2;
    const tg_real *last = jet;
    int rows = n;
    int width = 0;
    /*@ loop unroll network->depth; */
    for (int l = 0; l < network->depth; ++l) {
        const tg_hidden *layer = &network->hidden[l];
        weigh_columns(layer, rows, last, units[l].value);
        activate_units(layer, &units[l]);
        last = units[l].value;
        rows = layer->rows;
        width = layer->units;
    }
    if (order > 1) {
        carry_gradients(network, units);
    }
    for (int k = 0; k < m; ++k) {
        const tg_real *readout = &network->readout[k * width];
        tg_real *hessian = (order > 1) ? &jet[n + m + (m * n) + (k * pairs)] : NULL;
        jet[n + k] = dot_units(readout, last, width);
        if (hessian != NULL) {
            for (int i = 0; i < pairs; ++i) {
                hessian[i] = TG_ZERO;
            }
        }
        if (order > 0) {
            pass_back(network, units, readout, &jet[n + m + (k * n)], hessian);
        }
    }
}
