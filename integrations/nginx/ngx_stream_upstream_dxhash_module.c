// The `dxhash` load balancing method for stream upstreams. dxhash_upstream.h explains the definitions.

#include <ngx_config.h>
#include <ngx_core.h>
#include <ngx_stream.h>

#define NGX(name) ngx_stream_##name
#define NGX_UPSTREAM(flag) NGX_STREAM_UPSTREAM_##flag

#if defined(NGX_STREAM_UPSTREAM_MODIFY) && NGX_STREAM_UPSTREAM_ZONE
#define HAS_RESOLVE 1
#else
#define HAS_RESOLVE 0
#endif
#define HAS_STICKY 0

#define USUAL_KEY "$remote_addr"
#define ORDER_RULE ""

typedef ngx_stream_session_t client_t;

static ngx_pool_t *pool_of(client_t *session) { return session->connection->pool; }

#include "dxhash_directive.h"

static ngx_command_t commands[] = {
    {ngx_string("dxhash"), NGX_STREAM_UPS_CONF | NGX_CONF_1MORE, read_directive, NGX_STREAM_SRV_CONF_OFFSET, 0, NULL},
    ngx_null_command,
};

static ngx_stream_module_t context = {.postconfiguration = refuse_replaced, .create_srv_conf = create_upstream};

ngx_module_t ngx_stream_upstream_dxhash_module = {NGX_MODULE_V1, .ctx = &context, .commands = commands,
                                                  .type = NGX_STREAM_MODULE};
