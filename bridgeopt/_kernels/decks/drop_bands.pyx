"""The chance of dropping 0, 1, … bins in one year, by quadrature over a deck's parameters.

A deck that is anywhere in its bin and falls k + φ bins lands k lower with chance 1 − φ and
k + 1 lower with chance φ. The year is part slow phase and part ordinary decline; the slow share
is resolved in quarters.
"""

from libc.math cimport M_PI, cos
from libc.stdint cimport int32_t

from .deterioration cimport EFFECT_SLOTS, ONSET_SLOT, RATE_SLOT, Model, quantile, read_model

cdef enum:
    SHARES = 5  # slow shares 0, 1/4, … 1
    RATE_NODES = 64
    SLOW_NODES = 8

SLOW_SHARES = SHARES

# Slices of probability, thin in the tails: the rare short spells matter most to a mean rate.
cdef double[RATE_NODES + 1] rate_bounds
rate_bounds[:] = [(1.0 - cos(M_PI * n / RATE_NODES)) / 2.0 for n in range(RATE_NODES + 1)]


cdef void band_for_share(
    const double* rates, const double* slow_rates, int slow_nodes, double share, double[::1] band
) noexcept nogil:
    cdef Py_ssize_t i, j, k, last = band.shape[0] - 1
    cdef double drop, weight
    band[:] = 0.0
    for i in range(RATE_NODES):
        weight = (rate_bounds[i + 1] - rate_bounds[i]) / slow_nodes
        for j in range(slow_nodes):
            drop = min(share * slow_rates[j] + (1.0 - share) * rates[i], <double>last)
            k = <Py_ssize_t>(drop + 1e-9)
            drop = drop - k if drop - k > 1e-9 else 0.0
            band[k] += weight * (1.0 - drop)
            band[min(k + 1, last)] += weight * drop


def integrate(
    samplers,
    const int32_t[::1] rate_slots,  # in: the rate's slot, or each rating's duration's
    int mode,  # 0 for a new deck, else the maintenance type
    double step,
    const double[::1] phase_nodes,  # in: probabilities at which the phase's length is taken
    const double[::1] phase_weights,  # in
    double[:, :, ::1] shares,  # out: (variants, years, SHARES), zero on entry
    double[:, :, :, ::1] bands,  # out: (variants, rate slots, SHARES, band)
):
    """The chance of each slow share in each year since the action, and each share's band."""
    cdef Model model = read_model(samplers)
    cdef Py_ssize_t stride = 4 * samplers.parameters.shape[1], years = shares.shape[1]
    cdef Py_ssize_t variant, node, slot, share, year
    cdef int phase_slot = EFFECT_SLOTS * mode + 2 if mode else ONSET_SLOT
    cdef int slow_nodes = SLOW_NODES if mode else 1
    cdef double[RATE_NODES] rates
    cdef double[SLOW_NODES] slow_rates
    cdef double value, later, ending
    with nogil:
        for variant in range(shares.shape[0]):
            for node in range(phase_nodes.shape[0]):
                value = min(max(quantile(&model, phase_slot, phase_nodes[node]), 0.0), years - 1.0)
                year = <Py_ssize_t>value
                value = (value - year) * (SHARES - 1)
                share = min(<Py_ssize_t>value, SHARES - 2)
                shares[variant, year, share] += phase_weights[node] * (1.0 - (value - share))
                shares[variant, year, share + 1] += phase_weights[node] * (value - share)
            later = 0.0
            for year in range(years - 1, -1, -1):
                ending = 0.0
                for share in range(SHARES):
                    ending += shares[variant, year, share]
                shares[variant, year, SHARES - 1] += later
                later += ending
                if later < 1.0 - 1e-12:
                    shares[variant, year, 0] += 1.0 - later

            for node in range(slow_nodes):
                value = quantile(&model, EFFECT_SLOTS * mode + 1, (node + 0.5) / slow_nodes)
                slow_rates[node] = max(value, 0.0) / step if mode else 0.0
            for slot in range(rate_slots.shape[0]):
                for node in range(RATE_NODES):
                    value = (rate_bounds[node] + rate_bounds[node + 1]) / 2.0
                    value = quantile(&model, rate_slots[slot], value)
                    if rate_slots[slot] != RATE_SLOT:
                        value = model.band_width / value
                    rates[node] = max(value, 0.0) / step
                for share in range(SHARES):
                    # A wholly slow year is the same for every variant.
                    if variant and share == SHARES - 1:
                        bands[variant, slot, share] = bands[0, slot, share]
                        continue
                    band_for_share(
                        rates, slow_rates, slow_nodes if share else 1, share / (SHARES - 1.0),
                        bands[variant, slot, share],
                    )
            model.parameters += stride
