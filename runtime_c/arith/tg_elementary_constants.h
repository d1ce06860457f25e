/* The numbers of the elementary functions. Written by tubegen's tests/proofs/constants.sollya. */
#ifndef TG_ELEMENTARY_CONSTANTS_H
#define TG_ELEMENTARY_CONSTANTS_H

#include "tg_real.h"

#if TG_SINGLE

#define TG_QUARTERS_PER_RADIAN 0x1.45f306p-1F
#define TG_QUARTER_1 0x1.92p0F
#define TG_QUARTER_2 0x1.fb8p-12F
#define TG_QUARTER_3 (-0x1.5ep-23F)
#define TG_QUARTER_4 0x1.0b8p-34F
#define TG_QUARTER_5 (-0x1.cf72cep-45F)
static const tg_real tg_sine_terms[3] = {-0x1.555544p-3F, 0x1.1106d6p-7F, -0x1.992462p-13F};
static const tg_real tg_cosine_terms[3] = {-0x1.ffffbp-2F, 0x1.553df8p-5F, -0x1.643668p-10F};

#define TG_EXP_CELLS_PER_UNIT 0x1.715476p6F
#define TG_EXP_CELL_1 0x1.63p-7F
#define TG_EXP_CELL_2 (-0x1.bd0106p-19F)
static const tg_real tg_exp_terms[1] = {0x1.000022p-1F};
static const tg_real tg_powers_of_two[64] = {
    0x1p0F,        0x1.02c9a4p0F, 0x1.059b0ep0F, 0x1.087452p0F, 0x1.0b5586p0F, 0x1.0e3ec4p0F,
    0x1.11301ep0F, 0x1.1429aap0F, 0x1.172b84p0F, 0x1.1a35bep0F, 0x1.1d4874p0F, 0x1.2063b8p0F,
    0x1.2387a6p0F, 0x1.26b456p0F, 0x1.29e9ep0F,  0x1.2d285ap0F, 0x1.306fep0F,  0x1.33c08cp0F,
    0x1.371a74p0F, 0x1.3a7db4p0F, 0x1.3dea64p0F, 0x1.4160a2p0F, 0x1.44e086p0F, 0x1.486a2cp0F,
    0x1.4bfdaep0F, 0x1.4f9b28p0F, 0x1.5342b6p0F, 0x1.56f474p0F, 0x1.5ab07ep0F, 0x1.5e76f2p0F,
    0x1.6247ecp0F, 0x1.662388p0F, 0x1.6a09e6p0F, 0x1.6dfb24p0F, 0x1.71f75ep0F, 0x1.75feb6p0F,
    0x1.7a1148p0F, 0x1.7e2f34p0F, 0x1.82589ap0F, 0x1.868d9ap0F, 0x1.8ace54p0F, 0x1.8f1aeap0F,
    0x1.93737cp0F, 0x1.97d82ap0F, 0x1.9c4918p0F, 0x1.a0c668p0F, 0x1.a5503cp0F, 0x1.a9e6b6p0F,
    0x1.ae89fap0F, 0x1.b33a2cp0F, 0x1.b7f77p0F,  0x1.bcc1eap0F, 0x1.c199bep0F, 0x1.c67f12p0F,
    0x1.cb720ep0F, 0x1.d072d4p0F, 0x1.d5818ep0F, 0x1.da9e6p0F,  0x1.dfc974p0F, 0x1.e502eep0F,
    0x1.ea4afap0F, 0x1.efa1bep0F, 0x1.f50766p0F, 0x1.fa7c18p0F};

#define TG_LOG_OF_TWO 0x1.62e43p-1F
static const tg_real tg_log_terms[3] = {-0x1p-1F, 0x1.557fc8p-2F, -0x1.0024aep-2F};
static const tg_real tg_cell_inverses[16] = {
    0x1.555556p0F,  0x1.47ae14p0F,  0x1.3b13b2p0F,  0x1.2f684cp0F,  0x1.24924ap0F,  0x1.1a7b96p0F,
    0x1.111112p0F,  0x1.08421p0F,   0x1p0F,         0x1.e1e1e2p-1F, 0x1.c71c72p-1F, 0x1.af286cp-1F,
    0x1.99999ap-1F, 0x1.861862p-1F, 0x1.745d18p-1F, 0x1.642c86p-1F};
static const tg_real tg_cell_logarithms[16] = {-0x1.269622p-2F, -0x1.f991c6p-3F, -0x1.a93ed4p-3F,
                                               -0x1.5bf406p-3F, -0x1.1178e8p-3F, -0x1.9335e6p-4F,
                                               -0x1.08598cp-4F, -0x1.0415d8p-5F, 0.0F,
                                               0x1.f0a30cp-5F,  0x1.e27076p-4F,  0x1.5ff308p-3F,
                                               0x1.c8ff7cp-3F,  0x1.1675cap-2F,  0x1.4618bcp-2F,
                                               0x1.739d8p-2F};

static const tg_real tg_tanh_terms[4] = {-0x1.5554d6p-2F, 0x1.10e9f4p-3F, -0x1.b28bb8p-5F,
                                         0x1.1a794p-6F};

#define TG_RIGHT_ANGLE 0x1.921fb6p0F
#define TG_HALF_RIGHT_ANGLE 0x1.921fb6p-1F
static const tg_real tg_atan_terms[4] = {-0x1.555452p-2F, 0x1.992442p-3F, -0x1.1c3184p-3F,
                                         0x1.49bbdep-4F};

#else

#define TG_QUARTERS_PER_RADIAN 0x1.45f306dc9c883p-1
#define TG_QUARTER_1 0x1.921fb544p0
#define TG_QUARTER_2 0x1.0b4611a6p-34
#define TG_QUARTER_3 0x1.3198a2ep-69
#define TG_QUARTER_4 0x1.b839a252049c1p-104
static const tg_real tg_sine_terms[6] = {-0x1.5555555555547p-3,  0x1.111111110f5cbp-7,
                                         -0x1.a01a019bbeecdp-13, 0x1.71de3531b3de8p-19,
                                         -0x1.ae5e3040063a1p-26, 0x1.5d83837e9d9cp-33};
static const tg_real tg_cosine_terms[6] = {-0x1.fffffffffff8fp-2,  0x1.555555554eabbp-5,
                                           -0x1.6c16c163a96bep-10, 0x1.a019f7c6b461dp-16,
                                           -0x1.27df23c7f8e1ap-22, 0x1.1b8182ebe6b74p-29};

#define TG_EXP_CELLS_PER_UNIT 0x1.71547652b82fep7
#define TG_EXP_CELL_1 0x1.62e42fefcp-8
#define TG_EXP_CELL_2 (-0x1.c610ca86c3899p-44)
static const tg_real tg_exp_terms[3] = {0x1.ffffffffffdb3p-2, 0x1.55555c2e4016p-3,
                                        0x1.55555d01d7ee2p-5};
static const tg_real tg_powers_of_two[128] = {0x1p0,
                                              0x1.0163da9fb3335p0,
                                              0x1.02c9a3e778061p0,
                                              0x1.04315e86e7f85p0,
                                              0x1.059b0d3158574p0,
                                              0x1.0706b29ddf6dep0,
                                              0x1.0874518759bc8p0,
                                              0x1.09e3ecac6f383p0,
                                              0x1.0b5586cf9890fp0,
                                              0x1.0cc922b7247f7p0,
                                              0x1.0e3ec32d3d1a2p0,
                                              0x1.0fb66affed31bp0,
                                              0x1.11301d0125b51p0,
                                              0x1.12abdc06c31ccp0,
                                              0x1.1429aaea92dep0,
                                              0x1.15a98c8a58e51p0,
                                              0x1.172b83c7d517bp0,
                                              0x1.18af9388c8deap0,
                                              0x1.1a35beb6fcb75p0,
                                              0x1.1bbe084045cd4p0,
                                              0x1.1d4873168b9aap0,
                                              0x1.1ed5022fcd91dp0,
                                              0x1.2063b88628cd6p0,
                                              0x1.21f49917ddc96p0,
                                              0x1.2387a6e756238p0,
                                              0x1.251ce4fb2a63fp0,
                                              0x1.26b4565e27cddp0,
                                              0x1.284dfe1f56381p0,
                                              0x1.29e9df51fdee1p0,
                                              0x1.2b87fd0dad99p0,
                                              0x1.2d285a6e4030bp0,
                                              0x1.2ecafa93e2f56p0,
                                              0x1.306fe0a31b715p0,
                                              0x1.32170fc4cd831p0,
                                              0x1.33c08b26416ffp0,
                                              0x1.356c55f929ff1p0,
                                              0x1.371a7373aa9cbp0,
                                              0x1.38cae6d05d866p0,
                                              0x1.3a7db34e59ff7p0,
                                              0x1.3c32dc313a8e5p0,
                                              0x1.3dea64c123422p0,
                                              0x1.3fa4504ac801cp0,
                                              0x1.4160a21f72e2ap0,
                                              0x1.431f5d950a897p0,
                                              0x1.44e086061892dp0,
                                              0x1.46a41ed1d0057p0,
                                              0x1.486a2b5c13cdp0,
                                              0x1.4a32af0d7d3dep0,
                                              0x1.4bfdad5362a27p0,
                                              0x1.4dcb299fddd0dp0,
                                              0x1.4f9b2769d2ca7p0,
                                              0x1.516daa2cf6642p0,
                                              0x1.5342b569d4f82p0,
                                              0x1.551a4ca5d920fp0,
                                              0x1.56f4736b527dap0,
                                              0x1.58d12d497c7fdp0,
                                              0x1.5ab07dd485429p0,
                                              0x1.5c9268a5946b7p0,
                                              0x1.5e76f15ad2148p0,
                                              0x1.605e1b976dc09p0,
                                              0x1.6247eb03a5585p0,
                                              0x1.6434634ccc32p0,
                                              0x1.6623882552225p0,
                                              0x1.68155d44ca973p0,
                                              0x1.6a09e667f3bcdp0,
                                              0x1.6c012750bdabfp0,
                                              0x1.6dfb23c651a2fp0,
                                              0x1.6ff7df9519484p0,
                                              0x1.71f75e8ec5f74p0,
                                              0x1.73f9a48a58174p0,
                                              0x1.75feb564267c9p0,
                                              0x1.780694fde5d3fp0,
                                              0x1.7a11473eb0187p0,
                                              0x1.7c1ed0130c132p0,
                                              0x1.7e2f336cf4e62p0,
                                              0x1.80427543e1a12p0,
                                              0x1.82589994cce13p0,
                                              0x1.8471a4623c7adp0,
                                              0x1.868d99b4492edp0,
                                              0x1.88ac7d98a6699p0,
                                              0x1.8ace5422aa0dbp0,
                                              0x1.8cf3216b5448cp0,
                                              0x1.8f1ae99157736p0,
                                              0x1.9145b0b91ffc6p0,
                                              0x1.93737b0cdc5e5p0,
                                              0x1.95a44cbc8520fp0,
                                              0x1.97d829fde4e5p0,
                                              0x1.9a0f170ca07bap0,
                                              0x1.9c49182a3f09p0,
                                              0x1.9e86319e32323p0,
                                              0x1.a0c667b5de565p0,
                                              0x1.a309bec4a2d33p0,
                                              0x1.a5503b23e255dp0,
                                              0x1.a799e1330b358p0,
                                              0x1.a9e6b5579fdbfp0,
                                              0x1.ac36bbfd3f37ap0,
                                              0x1.ae89f995ad3adp0,
                                              0x1.b0e07298db666p0,
                                              0x1.b33a2b84f15fbp0,
                                              0x1.b59728de5593ap0,
                                              0x1.b7f76f2fb5e47p0,
                                              0x1.ba5b030a1064ap0,
                                              0x1.bcc1e904bc1d2p0,
                                              0x1.bf2c25bd71e09p0,
                                              0x1.c199bdd85529cp0,
                                              0x1.c40ab5fffd07ap0,
                                              0x1.c67f12e57d14bp0,
                                              0x1.c8f6d9406e7b5p0,
                                              0x1.cb720dcef9069p0,
                                              0x1.cdf0b555dc3fap0,
                                              0x1.d072d4a07897cp0,
                                              0x1.d2f87080d89f2p0,
                                              0x1.d5818dcfba487p0,
                                              0x1.d80e316c98398p0,
                                              0x1.da9e603db3285p0,
                                              0x1.dd321f301b46p0,
                                              0x1.dfc97337b9b5fp0,
                                              0x1.e264614f5a129p0,
                                              0x1.e502ee78b3ff6p0,
                                              0x1.e7a51fbc74c83p0,
                                              0x1.ea4afa2a490dap0,
                                              0x1.ecf482d8e67f1p0,
                                              0x1.efa1bee615a27p0,
                                              0x1.f252b376bba97p0,
                                              0x1.f50765b6e454p0,
                                              0x1.f7bfdad9cbe14p0,
                                              0x1.fa7c1819e90d8p0,
                                              0x1.fd3c22b8f71f1p0};

#define TG_LOG_OF_TWO 0x1.62e42fefa39efp-1
static const tg_real tg_log_terms[6] = {-0x1.000000000001cp-1, 0x1.55555555555a9p-2,
                                        -0x1.fffffff1ff811p-3, 0x1.9999998a021c8p-3,
                                        -0x1.555c55894afcbp-3, 0x1.249908ee6448cp-3};
static const tg_real tg_cell_inverses[64] = {
    0x1.5555555555555p0,  0x1.51d07eae2f815p0,  0x1.4e5e0a72f0539p0,
    0x1.4afd6a052bf5bp0,  0x1.47ae147ae147bp0,  0x1.446f86562d9fbp0,
    0x1.4141414141414p0,  0x1.3e22cbce4a902p0,  0x1.3b13b13b13b14p0,
    0x1.3813813813814p0,  0x1.3521cfb2b78c1p0,  0x1.323e34a2b10bfp0,
    0x1.2f684bda12f68p0,  0x1.2c9fb4d812cap0,   0x1.29e4129e4129ep0,
    0x1.27350b8812735p0,  0x1.2492492492492p0,  0x1.21fb78121fb78p0,
    0x1.1f7047dc11f7p0,   0x1.1cf06ada2811dp0,  0x1.1a7b9611a7b96p0,
    0x1.1811811811812p0,  0x1.15b1e5f75270dp0,  0x1.135c81135c811p0,
    0x1.1111111111111p0,  0x1.0ecf56be69c9p0,   0x1.0c9714fbcda3bp0,
    0x1.0a6810a6810a7p0,  0x1.0842108421084p0,  0x1.0624dd2f1a9fcp0,
    0x1.041041041041p0,   0x1.0204081020408p0,  0x1p0,
    0x1.f81f81f81f82p-1,  0x1.f07c1f07c1f08p-1, 0x1.e9131abf0b767p-1,
    0x1.e1e1e1e1e1e1ep-1, 0x1.dae6076b981dbp-1, 0x1.d41d41d41d41dp-1,
    0x1.cd85689039b0bp-1, 0x1.c71c71c71c71cp-1, 0x1.c0e070381c0ep-1,
    0x1.bacf914c1badp-1,  0x1.b4e81b4e81b4fp-1, 0x1.af286bca1af28p-1,
    0x1.a98ef606a63bep-1, 0x1.a41a41a41a41ap-1, 0x1.9ec8e951033d9p-1,
    0x1.999999999999ap-1, 0x1.948b0fcd6e9ep-1,  0x1.8f9c18f9c18fap-1,
    0x1.8acb90f6bf3aap-1, 0x1.8618618618618p-1, 0x1.8181818181818p-1,
    0x1.7d05f417d05f4p-1, 0x1.78a4c8178a4c8p-1, 0x1.745d1745d1746p-1,
    0x1.702e05c0b817p-1,  0x1.6c16c16c16c17p-1, 0x1.6816816816817p-1,
    0x1.642c8590b2164p-1, 0x1.6058160581606p-1, 0x1.5c9882b931057p-1,
    0x1.58ed2308158edp-1};
static const tg_real tg_cell_logarithms[64] = {
    -0x1.269621134db92p-2, -0x1.1bf99635a6b95p-2, -0x1.1178e8227e47cp-2,
    -0x1.07138604d5862p-2, -0x1.f991c6cb3b379p-3, -0x1.e530effe71012p-3,
    -0x1.d1037f2655e7bp-3, -0x1.bd087383bd8adp-3, -0x1.a93ed3c8ad9e3p-3,
    -0x1.95a5adcf7017fp-3, -0x1.823c16551a3c2p-3, -0x1.6f0128b756abcp-3,
    -0x1.5bf406b543db2p-3, -0x1.4913d8333b561p-3, -0x1.365fcb0159016p-3,
    -0x1.23d712a49c202p-3, -0x1.1178e8227e47cp-3, -0x1.fe89139dbd566p-4,
    -0x1.da727638446a2p-4, -0x1.b6ac88dad5b1cp-4, -0x1.9335e5d594989p-4,
    -0x1.700d30aeac0e1p-4, -0x1.4d3115d207eacp-4, -0x1.2aa04a44717a5p-4,
    -0x1.08598b59e3a07p-4, -0x1.ccb73cdddb2ccp-5, -0x1.894aa149fb343p-5,
    -0x1.466aed42de3eap-5, -0x1.0415d89e74444p-5, -0x1.8492528c8cabfp-6,
    -0x1.0205658935847p-6, -0x1.010157588de71p-7, 0.0,
    0x1.fc0a8b0fc03e4p-7,  0x1.f829b0e7833p-6,    0x1.77458f632dcfcp-5,
    0x1.f0a30c01162a6p-5,  0x1.341d7961bd1d1p-4,  0x1.6f0d28ae56b4cp-4,
    0x1.a926d3a4ad563p-4,  0x1.e27076e2af2e6p-4,  0x1.0d77e7cd08e59p-3,
    0x1.29552f81ff523p-3,  0x1.44d2b6ccb7d1ep-3,  0x1.5ff3070a793d4p-3,
    0x1.7ab890210d909p-3,  0x1.9525a9cf456b4p-3,  0x1.af3c94e80bff3p-3,
    0x1.c8ff7c79a9a22p-3,  0x1.e27076e2af2e6p-3,  0x1.fb9186d5e3e2bp-3,
    0x1.0a324e27390e3p-2,  0x1.1675cababa60ep-2,  0x1.22941fbcf7966p-2,
    0x1.2e8e2bae11d31p-2,  0x1.3a64c556945eap-2,  0x1.4618bc21c5ec2p-2,
    0x1.51aad872df82dp-2,  0x1.5d1bdbf5809cap-2,  0x1.686c81e9b14afp-2,
    0x1.739d7f6bbd007p-2,  0x1.7eaf83b82afc3p-2,  0x1.89a3386c1425bp-2,
    0x1.947941c2116fbp-2};

static const tg_real tg_tanh_terms[10] = {
    -0x1.5555555555537p-2,  0x1.111111110e2cp-3,  -0x1.ba1ba1b70b5abp-5,  0x1.664f47b4f0732p-6,
    -0x1.226e1642729d3p-7,  0x1.d6cdfa3fc4ec9p-9, -0x1.7d4930d13c21ap-10, 0x1.31d1e3da68311p-11,
    -0x1.c8d7b34c45b1cp-13, 0x1.dc88dc7e121ap-15};

#define TG_RIGHT_ANGLE 0x1.921fb54442d18p0
#define TG_HALF_RIGHT_ANGLE 0x1.921fb54442d18p-1
static const tg_real tg_atan_terms[10] = {
    -0x1.5555555555311p-2, 0x1.999999994893ep-3, -0x1.24924905300f1p-3, 0x1.c71c65b5ed6a9p-4,
    -0x1.745bc0c921d58p-4, 0x1.3afc12c6f3424p-4, -0x1.1003fd6da9b27p-4, 0x1.d24853d19e19bp-5,
    -0x1.64f345d86cf74p-5, 0x1.5bf56126f5c78p-6};

#endif

#endif
