"""The latency that a placement's users meet, minute by minute: (20) of Gholami et al."""

import numpy as np

from ...support.kernels import kernel
from .placement import AMF, CONTROL_PLANE, SMF, UPF, USER_PLANE, Placement, Tables


@kernel
def observed_latency(
    served: np.ndarray, placement: Placement, tables: Tables
) -> tuple[np.ndarray, float]:
    """What links add for the worst gNB that serves anyone, as minute × slice × plane.

    `served` is minute × slice × gNB. The second result is the highest utilisation of any link.
    """
    minutes, slices, gnbs = served.shape
    _, hosts, ranks = placement
    # Minutes run along the last axis, so that each route is walked once.
    users, link_ms = np.zeros(minutes), np.zeros((len(tables.link_mbps), minutes))
    for k, gnb in np.ndindex(slices, gnbs):
        for t in range(minutes):
            users[t] = served[t, k, gnb]
        for vnf in range(3):
            source = gnbs + hosts[k, AMF] if vnf == SMF else gnb
            mbps = tables.mbps[k, USER_PLANE if vnf == UPF else CONTROL_PLANE]
            for hop in range(tables.hops[source, hosts[k, vnf], ranks[k, vnf]]):
                link = tables.routes[source, hosts[k, vnf], ranks[k, vnf], hop]
                per_user = mbps / tables.link_mbps[link]
                for t in range(minutes):
                    link_ms[link, t] += per_user * users[t]
    peak = 0.0
    for link, delay_ms in enumerate(tables.delay_ms):
        for t in range(minutes):  # Until here, it held the utilisation.
            peak = max(peak, link_ms[link, t])
            link_ms[link, t] = delay_ms + tables.transmission_ms * link_ms[link, t]

    latency_ms, path_ms = np.zeros((minutes, slices, 2)), np.zeros(minutes)
    for k, plane, gnb in np.ndindex(slices, 2, gnbs):
        path_ms.fill(0.0)
        for vnf in range(UPF, UPF + 1) if plane == USER_PLANE else range(AMF, SMF + 1):
            source = gnbs + hosts[k, AMF] if vnf == SMF else gnb
            for hop in range(tables.hops[source, hosts[k, vnf], ranks[k, vnf]]):
                link = tables.routes[source, hosts[k, vnf], ranks[k, vnf], hop]
                for t in range(minutes):
                    path_ms[t] += link_ms[link, t]
        for t in range(minutes):
            if served[t, k, gnb] > 0:
                latency_ms[t, k, plane] = max(latency_ms[t, k, plane], path_ms[t])
    return latency_ms, peak
