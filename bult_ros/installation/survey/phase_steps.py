"""What the carrier's phases tell the survey: how the paths' lengths changed from one key frame to the next.

A path's bias cancels in that step, and the two bursts' clocks cancel in any contrast of the paths' steps.
"""

import numpy as np
from scipy import sparse
from scipy.linalg import helmert

from bult_ros.installation.survey.key_frames import KeyFrames
from bult_ros.model.types import Index


def step_contrasts(frames: KeyFrames) -> tuple[sparse.csr_matrix, Index]:
    """The matrix from all (F K) lengths to orthonormal contrasts of their steps, and the frame of each contrast."""
    count, paths = frames.heard.shape
    blocks, owners = [sparse.csr_matrix((0, count * paths))], []
    if frames.arcs is not None:
        for frame, same in enumerate(frames.arcs[1:] == frames.arcs[:-1]):
            if len(kept := frame * paths + np.flatnonzero(same)) > 1:
                contrasts = helmert(len(kept))
                rows, columns = np.broadcast_arrays(np.arange(len(contrasts))[:, None], np.r_[kept, kept + paths])
                entries = np.hstack((-contrasts, contrasts)).ravel(), (rows.ravel(), columns.ravel())
                blocks.append(sparse.csr_matrix(entries, (len(contrasts), count * paths)))
                owners += [frame] * len(contrasts)
    return sparse.vstack(blocks, "csr"), np.array(owners, int)
