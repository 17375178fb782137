"""The `thermal` engine: the free energy of a domain wall, by a free-fermion transfer matrix.

A sweep takes the rings of spins in turn, once with the twist and once without. If its drift shows
that rounding errors may have grown too large, further sweeps take the lattice upside down or
turned. These round differently, so a value on which two agree is trusted. docs/magnetic.md has
the definitions.
"""

from libc.math cimport NAN, fabs, frexp, isnan
from libc.stdint cimport int8_t, int32_t, uint32_t, uint64_t
from libc.stdlib cimport free

from zwmpi._kernels.bonds cimport draw_bonds
from zwmpi._kernels.fermions cimport FermionState, Gate, Product
from zwmpi._kernels.grid cimport ABSENT, FOUND, INTERRUPTED, UNKNOWN, Verdict
from zwmpi._kernels.searcher cimport Searcher, allocate
from zwmpi._kernels.ties cimport is_tie

cdef enum:
    VIEWS = 4
    # On larger random lattices ties do not occur, and a proof would take seconds.
    LARGEST_TIE_SIZE = 32

# The error in ln(Z_twisted / Z) that a trusted value may have.
cdef double TOLERANCE = 1e-7
# A sweep's error is taken to be at most this many times its drift. On random lattices the ratio is
# below 10 from T = 0.5 up; below that, the drift alone calls for a second sweep.
cdef double SAFETY = 100


cdef double logarithm(Product number) noexcept nogil:
    """By a series, as the C library's last digit depends on the processor."""
    cdef int exponent, term
    cdef double mantissa = frexp(number.mantissa, &exponent), ratio, total = 0
    if not 0 < mantissa < 1:
        return NAN
    if mantissa < 0.7:
        mantissa, exponent = 2 * mantissa, exponent - 1
    ratio = (mantissa - 1) / (mantissa + 1)
    for term in range(12, -1, -1):
        total = total * ratio * ratio + 1.0 / (2 * term + 1)
    return 2 * ratio * total + (number.exponent + exponent) * 0.6931471805599453


cdef class WallSolver(Searcher):
    cdef FermionState state
    cdef Gate* gates
    cdef uint64_t* residues
    cdef double temperature
    cdef double tanh, sech  # of 2/T
    cdef int rings_a_step  # between orthogonalisations
    cdef bint wary  # whether to sweep twice however small the drift
    cdef double rounding_error  # of the last sweep
    cdef readonly double free_energy
    cdef readonly long sweeps  # counts all of them, for the benchmark

    def __init__(self, int size, bint periodic):
        super().__init__(size, periodic, None)
        self.state = FermionState(size)
        self.gates = <Gate*>allocate(size, sizeof(Gate))
        self.residues = <uint64_t*>allocate(size * size, sizeof(uint64_t))

    def __dealloc__(self):
        free(self.gates)
        free(self.residues)

    def set_temperature(self, double temperature, double boltzmann):
        """`boltzmann` is exp(−2 / temperature), which the caller rounds alike on all platforms."""
        cdef double square = boltzmann * boltzmann, shrinkage
        self.temperature = temperature
        self.tanh = (1 - square) / (1 + square)
        self.sech = 2 * boltzmann / (1 + square)
        # A ring can multiply the drift by 1 / boltzmann².
        self.rings_a_step, shrinkage = 1, square * square
        while self.rings_a_step < 4 and shrinkage > 1e-6:
            self.rings_a_step += 1
            shrinkage *= square

    cdef Product squared_sum(self, int view, int twist) noexcept nogil:
        """Z², up to a factor that all views and twists share."""
        cdef int size = self.grid.size, ring, spin, column, sign
        cdef bint upside_down = view & 1
        cdef int turn = view * size // VIEWS
        cdef const int8_t* along
        cdef const int8_t* between
        self.state.reset()
        for ring in range(size - 1):
            if self.stop:
                break
            along = self.grid.bonds + (2 * size - 2 - ring if upside_down else size + ring) * size
            between = self.grid.bonds + (size - 2 - ring if upside_down else ring + 1) * size
            for spin in range(size):
                column = spin + turn if spin + turn < size else spin + turn - size
                # The first gate closes the ring, which costs the fermions a sign.
                sign = along[column] * (-1 if spin else 1) * (1 if column else twist)
                self.gates[spin] = Gate(sign * self.tanh, self.sech)
            self.state.apply_layer(self.gates, True)
            for spin in range(size):
                sign = between[spin + turn if spin + turn < size else spin + turn - size]
                if ring == size - 2:
                    self.gates[spin] = Gate(1, 0)  # sums over the last ring
                elif sign:
                    self.gates[spin] = Gate(self.sech, sign * self.tanh)
                else:
                    self.gates[spin] = Gate(0, 1)  # the outside spin stays as it is
            if ring % self.rings_a_step == 0 or ring == size - 2:
                self.state.orthogonalise()
            self.state.apply_layer(self.gates, False)
        self.rounding_error += SAFETY * self.state.drift
        return self.state.squared_norm

    cdef double sweep(self, int view) noexcept nogil:
        """ln(Z_twisted / Z)."""
        self.rounding_error = 0
        self.sweeps += 1
        cdef Product plain = self.squared_sum(view, 1), twisted = self.squared_sum(view, -1)
        return logarithm(
            Product(twisted.mantissa / plain.mantissa, twisted.exponent - plain.exponent)
        ) / 2

    cdef double trusted_log_ratio(self, double* error) noexcept nogil:
        """ln(Z_twisted / Z) and a limit on its error, or NaN."""
        cdef double values[VIEWS]
        cdef double gap
        cdef int view, earlier
        values[0] = self.sweep(0)
        error[0] = self.rounding_error
        if error[0] < min(TOLERANCE, fabs(values[0])) and not self.wary:
            return values[0]
        for view in range(1, VIEWS):
            values[view] = self.sweep(view)
            for earlier in range(view):
                if fabs(values[view] - values[earlier]) < TOLERANCE:
                    # Two sweeps can agree more closely than either is right.
                    gap = fabs(values[view] - values[earlier])
                    error[0] = min(error[0], 1e-10 + 1000 * gap) + 2 * gap
                    return values[earlier]
        return NAN

    cdef Verdict search(self) noexcept nogil:
        cdef double error, log_ratio
        self.free_energy = 0
        if self.tanh == 0:  # infinitely hot
            return ABSENT
        log_ratio = self.trusted_log_ratio(&error)
        self.free_energy = -self.temperature * log_ratio
        if self.stop:
            return INTERRUPTED
        if isnan(log_ratio):
            self.free_energy = NAN  # one bit pattern, whatever the arithmetic gave
            return UNKNOWN
        if fabs(log_ratio) > error:
            return FOUND if log_ratio > 0 else ABSENT
        if self.grid.size <= LARGEST_TIE_SIZE and is_tie(&self.grid, self.residues):
            self.free_energy = 0
            return ABSENT
        return UNKNOWN

    def solve_wall(self, bonds):
        """The verdict's code for one lattice; `free_energy` then holds its value."""
        cdef Verdict verdict
        self.load(bonds)
        self.wary = True  # the drift is a guide only on random lattices
        with nogil:
            verdict = self.search()
        if verdict == INTERRUPTED:
            raise InterruptedError("the sweep was interrupted")
        return <int>verdict

    def sample_walls(self, uint64_t seed, uint32_t p_key, uint64_t first, columns, bint negated):
        """As `sample`, with every bond `negated` first if asked."""
        cdef int8_t[::1] verdicts = columns["verdict"]
        cdef int32_t[::1] lengths = columns["length"]
        cdef double[::1] energies = columns["wall_free_energy"]
        cdef Py_ssize_t done = 0, bond
        cdef Verdict verdict
        with nogil:
            while done < verdicts.shape[0]:
                draw_bonds(&self.grid, seed, p_key, first + done)
                for bond in range(2 * self.grid.size * self.grid.size if negated else 0):
                    self.grid.bonds[bond] = -self.grid.bonds[bond]
                verdict = INTERRUPTED if self.stop else self.search()
                if verdict == INTERRUPTED:
                    break
                verdicts[done], lengths[done], energies[done] = verdict, 0, self.free_energy
                done += 1
        return done
