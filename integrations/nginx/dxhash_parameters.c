#include "dxhash_parameters.h"

// ngx_atoi stops at 2^63, and strtoull alone would take signs and spaces.
static bool read_integer(const char *text, uint64_t *out) {
    if (text == NULL || *text == '\0' || text[strspn(text, "0123456789")] != '\0') return false;
    errno = 0;
    *out = strtoull(text, NULL, 10);
    return errno == 0;
}

static bool read_decimal(const char *text, double *out) {
    char *end;
    *out = strtod(text, &end);
    return end != text && *end == '\0' && text[strspn(text, "0123456789.")] == '\0';
}

enum { BY, BOUNDED, MIN_LOAD, PARTITIONS, SEED, HASH_TAGS, PARAMETERS };
static const char *const parameter_names[PARAMETERS] = {"by", "bounded", "min_load", "partitions", "seed", "hash_tags"};

// Returns what is wrong with the parameter, or NULL.
static const char *read_parameter(ngx_dxhash_parameters_t *parameters, const ngx_str_t *parameter,
                                  bool seen[PARAMETERS]) {
    const char *text = (const char *)parameter->data;
    size_t length = strcspn(text, "=");
    const char *value = text[length] ? text + length + 1 : NULL;
    int which = 0;
    while (which < PARAMETERS && (strncmp(text, parameter_names[which], length) || parameter_names[which][length]))
        which++;
    if (which == PARAMETERS) return "use bounded, min_load, partitions, seed, hash_tags or by";
    if (seen[which]) return "it is given twice";
    seen[which] = true;

    const char *no_integer = "it needs a whole number from 0 to 2^64 - 1";
    switch (which) {
        case BY:
            parameters->by_server = value && strcmp(value, "server") == 0;
            return parameters->by_server || (value && strcmp(value, "address") == 0) ? NULL
                                                                                     : "use by=address or by=server";
        case BOUNDED:
            parameters->bounded = true;
            return !value || read_decimal(value, &parameters->bounds.factor) ? NULL : "it needs a number such as 1.25";
        case MIN_LOAD:
            return read_integer(value, &parameters->bounds.min_load) ? NULL : no_integer;
        case PARTITIONS:
            return read_integer(value, &parameters->options.partitions) && parameters->options.partitions
                       ? NULL
                       : "it needs a whole number from 1 to 2^20";
        case SEED:
            return read_integer(value, &parameters->options.seed) ? NULL : no_integer;
        default:
            parameters->options.hash_tags = 1;
            return value ? "it takes no value" : NULL;
    }
}

char *ngx_dxhash_read_parameters(ngx_conf_t *cf, ngx_dxhash_parameters_t *parameters) {
    *parameters =
        (ngx_dxhash_parameters_t){.options = DXHASH_CLUSTER_OPTIONS_INIT, .bounds = DXHASH_BALANCER_OPTIONS_INIT};
    ngx_str_t *words = cf->args->elts;
    bool seen[PARAMETERS] = {false};
    for (ngx_uint_t i = 2; i < cf->args->nelts; i++) {
        const char *fault = read_parameter(parameters, &words[i], seen);
        if (fault) {
            ngx_conf_log_error(NGX_LOG_EMERG, cf, 0, "dxhash: invalid parameter \"%V\": %s", &words[i], fault);
            return NGX_CONF_ERROR;
        }
    }
    if (seen[MIN_LOAD] && !seen[BOUNDED]) return "has \"min_load\" without \"bounded\"";
    uint64_t limit;
    if (dxhash_load_limit(&parameters->bounds, 0, 1, 1, &limit) != DXHASH_OK) {
        ngx_conf_log_error(NGX_LOG_EMERG, cf, 0, "dxhash: invalid \"bounded\": %s", dxhash_last_message());
        return NGX_CONF_ERROR;
    }
    return NGX_CONF_OK;
}
