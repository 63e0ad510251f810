"""The procedures of Chen, Kane, Price and Song, "Fourier-sparse interpolation without a frequency
gap" (arXiv:1609.01361). A lemma is cited by its label in the paper's source.

Tones that lie very close together cannot be told apart, but their sum is a polynomial times a
carrier (lem:low_degree_polynomial), and that can be learnt. So each cluster need only be located
roughly. A comb of evenly spaced samples hashes the band into bins (`filters`, `hashing`). Heavy
bins hold clusters (`energy`). A bin's phase turns by 2πfβ from a comb at α to one at α + β, and
ever longer βs narrow f down (`voting`). The polynomials are then learnt by regression at
Legendre-interval points (`regression`).

The paper's constants serve worst-case proofs, and would ask for more samples than any record
holds. Its guarantees therefore do not carry over: a check on fresh samples stands in for them.
"""
