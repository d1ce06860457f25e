#include "tg_dense.h"

#include "tg_settings.h"

/* A block of a' b, from row i and column j. */
TG_KERNEL void multiply_block(tg_real (*to)[TG_DENSE_ROW], tg_real (*a)[TG_DENSE_ROW],
                              tg_real (*b)[TG_DENSE_ROW], int i, int j, int inner, int rows,
                              int vectors) {
    tg_vector sum[TG_BLOCK_ROWS][TG_BLOCK_VECTORS];
    TG_UNROLL_SHORT
    for (int n = 0; n < (rows * vectors); ++n) {
        sum[n / vectors][n % vectors] = tg_vector_zero();
    }
    for (int l = 0; l < inner; ++l) {
        TG_UNROLL_SHORT
        for (int n = 0; n < (rows * vectors); ++n) {
            sum[n / vectors][n % vectors] +=
                a[l][i + (n / vectors)] * tg_load(&b[l][j + ((n % vectors) * TG_STRIDE)]);
        }
    }
    TG_UNROLL_SHORT
    for (int n = 0; n < (rows * vectors); ++n) {
        tg_store(&to[i + (n / vectors)][j + ((n % vectors) * TG_STRIDE)],
                 sum[n / vectors][n % vectors]);
    }
}

TG_KERNEL void multiply_rows(tg_real (*to)[TG_DENSE_ROW], tg_real (*a)[TG_DENSE_ROW],
                             tg_real (*b)[TG_DENSE_ROW], int i, int inner, int rows, bool lower) {
    const int columns = lower ? (i + rows) : TG_DENSE_ROW;
    int j = 0;
    TG_UNROLL_SHORT
    for (int vectors = TG_BLOCK_VECTORS; vectors > 0; --vectors) {
        while ((j + ((vectors - 1) * TG_STRIDE)) < columns) {
            multiply_block(to, a, b, i, j, inner, rows, vectors);
            j += vectors * TG_STRIDE;
        }
    }
}

TG_KERNEL void multiply(tg_real (*to)[TG_DENSE_ROW], tg_real (*a)[TG_DENSE_ROW],
                        tg_real (*b)[TG_DENSE_ROW], int rows, int inner, bool lower) {
    const int whole = rows - (rows % TG_BLOCK_ROWS);
    for (int i = 0; i < whole; i += TG_BLOCK_ROWS) {
        multiply_rows(to, a, b, i, inner, TG_BLOCK_ROWS, lower);
    }
    for (int i = whole; i < rows; ++i) {
        multiply_rows(to, a, b, i, inner, 1, lower);
    }
}

TG_KERNEL void congruence(tg_real (*m)[TG_DENSE_ROW], tg_real (*f)[TG_DENSE_ROW], int rows,
                          int inner) {
    tg_real product[TG_NX + TG_NW][TG_DENSE_ROW] TG_ALIGNED;
    TG_UNROLL
    for (int i = 1; i < inner; ++i) {
        TG_UNROLL
        for (int j = 0; j < i; ++j) {
            m[j][i] = m[i][j];
        }
    }
    multiply(product, m, f, inner, inner, false);
    multiply(m, f, product, rows, inner, true);
}

void tg_congruence(tg_real (*m)[TG_DENSE_ROW], tg_real (*f)[TG_DENSE_ROW], bool moves) {
    if ((TG_NW > 0) && moves) {
        congruence(m, f, TG_NXU + TG_NW, TG_NX + TG_NW);
    } else {
        congruence(m, f, TG_NXU, TG_NX);
    }
}
