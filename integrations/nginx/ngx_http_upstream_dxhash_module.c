// The `dxhash` load balancing method for HTTP upstreams. dxhash_upstream.h explains the definitions.

#include <ngx_config.h>
#include <ngx_core.h>
#include <ngx_http.h>
// For nginx_version.
#include <nginx.h>

#define NGX(name) ngx_http_##name
#define NGX_UPSTREAM(flag) NGX_HTTP_UPSTREAM_##flag

#if defined(NGX_HTTP_UPSTREAM_MODIFY) && NGX_HTTP_UPSTREAM_ZONE
#define HAS_RESOLVE 1
#else
#define HAS_RESOLVE 0
#endif
#define HAS_STICKY NGX_HTTP_UPSTREAM_STICKY

#define USUAL_KEY "$request_uri"
// These wrap the method that they follow. From 1.29.7, `keepalive` finds the method wherever it is.
#if nginx_version >= 1029007
#define ORDER_RULE "come before \"sticky\", and "
#elif HAS_STICKY
#define ORDER_RULE "come before \"keepalive\" and \"sticky\", and "
#else
#define ORDER_RULE "come before \"keepalive\", and "
#endif

typedef ngx_http_request_t client_t;

static ngx_pool_t *pool_of(client_t *request) { return request->pool; }

#include "dxhash_directive.h"

static ngx_command_t commands[] = {
    {ngx_string("dxhash"), NGX_HTTP_UPS_CONF | NGX_CONF_1MORE, read_directive, NGX_HTTP_SRV_CONF_OFFSET, 0, NULL},
    ngx_null_command,
};

static ngx_http_module_t context = {.postconfiguration = refuse_replaced, .create_srv_conf = create_upstream};

ngx_module_t ngx_http_upstream_dxhash_module = {NGX_MODULE_V1, .ctx = &context, .commands = commands,
                                                .type = NGX_HTTP_MODULE};
