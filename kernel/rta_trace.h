/* SPDX-License-Identifier: GPL-2.0-only OR MIT */

#undef TRACE_SYSTEM
#define TRACE_SYSTEM rtaccel

#if !defined(RTA_TRACE_H) || defined(TRACE_HEADER_MULTI_READ)
#define RTA_TRACE_H

#include <linux/tracepoint.h>

#include "rta_client.h"
#include "rta_device.h"
#include "rta_sched.h"

/* clang-format off */
DECLARE_EVENT_CLASS(rta_job,
		    TP_PROTO(const struct rta_job *job),
		    TP_ARGS(job),
		    TP_STRUCT__entry(__field(u64, client)
				     __field(u64, job)
				     __field(u32, queue)
				     __field(u32, streams)
				     __field(int, error)
				     __field(u32, cause)),
		    TP_fast_assign(__entry->client = job->client->id;
				   __entry->job = job->id;
				   __entry->queue = job->queue;
				   __entry->streams = job->stream_count;
				   __entry->error = job->error;
				   __entry->cause = job->fault.cause;),
		    TP_printk("client=%llu queue=%u job=%llu streams=%u error=%d cause=%u",
			      __entry->client, __entry->queue, __entry->job,
			      __entry->streams, __entry->error, __entry->cause));

/* The ioctl has queued it. */
DEFINE_EVENT(rta_job, rta_job_submit, TP_PROTO(const struct rta_job *job), TP_ARGS(job));

/* Its waits are over and it goes on the ring. A job that is dropped skips this. */
DEFINE_EVENT(rta_job, rta_job_run, TP_PROTO(const struct rta_job *job), TP_ARGS(job));

/* Its fence is about to signal. */
DEFINE_EVENT(rta_job, rta_job_done, TP_PROTO(const struct rta_job *job), TP_ARGS(job));

TRACE_EVENT(rta_bind,
	    TP_PROTO(const struct rta_client *client, const struct drm_rtaccel_bind_op *op),
	    TP_ARGS(client, op),
	    TP_STRUCT__entry(__field(u64, client)
			     __field(u64, address)
			     __field(u64, size)
			     __field(u64, offset)
			     __field(u32, handle)
			     __field(u32, flags)),
	    TP_fast_assign(__entry->client = client->id;
			   __entry->address = op->address;
			   __entry->size = op->size;
			   __entry->offset = op->offset;
			   __entry->handle = op->handle;
			   __entry->flags = op->flags;),
	    TP_printk("client=%llu address=0x%llx size=0x%llx handle=%u offset=0x%llx flags=0x%x",
		      __entry->client, __entry->address, __entry->size, __entry->handle,
		      __entry->offset, __entry->flags));

TRACE_EVENT(rta_reset,
	    TP_PROTO(const struct rta_device *rta, const char *reason, int error),
	    TP_ARGS(rta, reason, error),
	    TP_STRUCT__entry(__string(device, dev_name(rta->drm.dev))
			     __string(reason, reason)
			     __field(int, error)),
	    TP_fast_assign(__assign_str(device);
			   __assign_str(reason);
			   __entry->error = error;),
	    TP_printk("device=%s error=%d reason=%s", __get_str(device), __entry->error,
		      __get_str(reason)));
/* clang-format on */

#endif

#undef TRACE_INCLUDE_PATH
#define TRACE_INCLUDE_PATH .
#undef TRACE_INCLUDE_FILE
#define TRACE_INCLUDE_FILE rta_trace
#include <trace/define_trace.h>
