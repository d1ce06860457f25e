/* Starting a controller that has no certifier. Any other has tg_init.c instead. */
#include "tg_guard.h"

TG_ONLY_IF(tg_init_fallback_fits, !TG_HAS_CERTIFIER);

tg_error tg_init(tg_controller *controller) {
    const tg_error error = (controller == NULL) ? TG_ERROR_NULL : tg_load_described(controller);
    if (error == TG_OK) {
        /* The first plan was certified when the code was generated. */
        controller->guard.certified = 1;
        tg_protect_parts(&controller->guard, TG_HEAD, TG_LAST_DATA);
    }
    return error;
}
