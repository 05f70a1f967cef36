"""Generalized covariances of each order."""

import stjax as st

EXAMPLES = {
    "thin plate": st.PowerLaw(zeta=1.0, order=1),
    "PowerLaw of order 2": st.PowerLaw(zeta=2.3, order=2),
    "Stein of order 1": st.SteinIntrinsic(zeta_s=1.0, zeta_t=0.7, order=1),
    "Stein of order 2": st.SteinIntrinsic(zeta_s=1.4, zeta_t=2.2, order=2),
}
