"""The works that reports cite, by the words that cite them."""

import re

REFERENCES = {
    "Båth 1965": "Båth, M. (1965). Lateral inhomogeneities in the upper mantle. Tectonophysics, "
    "2, 483–514.",
    "Benjamini and Hochberg 1995": "Benjamini, Y. and Hochberg, Y. (1995). Controlling the false "
    "discovery rate: a practical and powerful approach to multiple testing. J. R. Stat. Soc. B, "
    "57, 289–300.",
    "Enescu et al. 2006": "Enescu, B., Ito, K. and Struzik, Z. R. (2006). Wavelet-based multiscale "
    "resolution analysis of real and simulated time-series of earthquakes.",
    "Gardner and Knopoff 1974": "Gardner, J. K. and Knopoff, L. (1974). Is the sequence of "
    "earthquakes in Southern California, with aftershocks removed, Poissonian? Bull. Seismol. Soc. "
    "Am., 64, 1363–1367.",
    "Helmstetter and Sornette 2003": "Helmstetter, A. and Sornette, D. (2003). Båth's law derived "
    "from the Gutenberg-Richter law and from aftershock properties. Geophys. Res. Lett., 30(20), "
    "doi:10.1029/2003GL018186.",
    "Helmstetter et al. 2006": "Helmstetter, A., Kagan, Y. Y. and Jackson, D. D. (2006). "
    "Comparison of short-term and time-independent earthquake forecast models for southern "
    "California. Bull. Seismol. Soc. Am., 96, 90–106.",
    "Holm 1979": "Holm, S. (1979). A simple sequentially rejective multiple test procedure. Scand. "
    "J. Stat., 6, 65–70.",
    "Huang et al. 2000": "Huang, Y., Johansen, A., Lee, M. W., Saleur, H. and Sornette, D. (2000). "
    "Artifactual log-periodicity in finite size data: relevance for earthquake aftershocks. J. "
    "Geophys. Res.",
    "Huang, Saleur and Sornette 2000": "Huang, Y., Saleur, H. and Sornette, D. (2000). "
    "Re-examination of log-periodicity observed in the seismic precursors of the 1989 Loma Prieta "
    "earthquake.",
    "Koyama et al. 1999": "Koyama, J., Motoya, Y. and Hara, H. (1999). Stochastic scaling and "
    "non-linear scaling law of complex earthquake activity. J. Fac. Sci. Hokkaido Univ., Ser. 7, "
    "11, 665–690.",
    "Muzy et al. 1994": "Muzy, J. F., Bacry, E. and Arneodo, A. (1994). The multifractal formalism "
    "revisited with wavelets. Int. J. Bifurcation Chaos, 4, 245–302.",
    "Ogata 1988": "Ogata, Y. (1988). Statistical models for earthquake occurrences and residual "
    "analysis for point processes. J. Am. Stat. Assoc., 83, 9–27.",
    "Ogata and Katsura 1993": "Ogata, Y. and Katsura, K. (1993). Analysis of temporal and spatial "
    "heterogeneity of magnitude frequency distribution inferred from earthquake catalogues. "
    "Geophys. J. Int., 113, 727–738.",
    "Reasenberg 1985": "Reasenberg, P. (1985). Second-order moment of central California "
    "seismicity, 1969–1982. J. Geophys. Res., 90, 5479–5495.",
    "Schreiber and Schmitz 1996": "Schreiber, T. and Schmitz, A. (1996). Improved surrogate data "
    "for nonlinearity tests. Phys. Rev. Lett., 77, 635–638.",
    "Sornette and Sammis 1995": "Sornette, D. and Sammis, C. G. (1995). Complex critical exponents "
    "from renormalization group theory of earthquakes: implications for earthquake predictions. J. "
    "Phys. I France, 5, 607–619.",
    "Utsu et al. 1995": "Utsu, T., Ogata, Y. and Matsu'ura, R. S. (1995). The centenary of the "
    "Omori formula for a decay law of aftershock activity. J. Phys. Earth, 43, 1–33.",
}


def cited(text: str) -> list[str]:
    """The references that `text` cites, as "Ogata (1988)" or "(Ogata, 1988)"."""
    plain = re.sub(r",? \(?(\d{4})", r" \1", text)
    return [reference for words, reference in REFERENCES.items() if words in plain]
