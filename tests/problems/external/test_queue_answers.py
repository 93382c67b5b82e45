"""What batch systems print, and what their commands must not inherit."""

import pytest

from problems.external.queues import answers, commands


@pytest.mark.parametrize(
    ("output", "job"),
    [
        ("4711;cluster2\n", "4711"),
        ("Project 12 has 300 hours left.\nSubmitted batch job 4711\n", "4711"),
        ("4711.pbs-01.example\n", "4711.pbs-01.example"),
        ("Job <4711> is submitted to queue <long2>.\n", "4711"),
        ('Your job 4711 ("voropt-0001") has been submitted\n', "4711"),
        ("cluster1:101\n", "cluster1:101"),
        ("queued as jobs/17[].a.\n", "jobs/17[].a"),
        ("JobID=17\n", "17"),
        ('{"id": 17}\n', "17"),
        ("accepted\n", None),
    ],
)
def test_the_id_in_each_systems_answer(output, job):
    assert answers.job_id(output) == job


@pytest.mark.parametrize(
    ("answer", "listed"),
    [
        ((0, "COMPLETING\n", ""), True),
        ((0, "CANCELLED\n", ""), False),
        ((1, "", "slurm_load_jobs error: Invalid job id specified"), False),
        ((1, "", "slurm_load_jobs error: Unable to contact slurm controller (connect failure)"), None),
        ((0, "Job Id: 7.a\n    job_state = H\n", ""), True),
        ((0, "Job Id: 7.a\n    job_state = C\n", ""), False),
        ((35, "", "qstat: 7.a Job has finished, use -x or -H to obtain historical job information"), False),
        ((0, "PEND\n", ""), True),
        ((0, "EXIT\n", ""), False),
        ((255, "", "Job <7> is not found"), False),
        ((1, "", "cannot open /etc/queue.conf: No such file or directory"), None),
        ((1, "error: the server is away\n", ""), None),
        ((1, "FAILED\n", ""), None),
        ((0, "Failed to connect to the server\n", ""), None),
        ((0, "", "LSF is down. Please wait ..."), None),
        ((127, "", "/my job dir/status: squeue: not found"), None),
        ((255, "", ""), None),
        ((-9, "", ""), None),
        ((0, "Job Id: 7.a\n    job_state = Q\n    comment = last run timed out\n", ""), True),
        ((0, "CLUSTER: big\nPENDING\n", ""), True),
        ((0, "CLUSTER: big\n", ""), False),
        ((0, "", "bash: warning: cannot change locale"), False),
        ((1, "", ""), False),
        ((1, "    PID TTY          TIME CMD\n", ""), False),
        ((1, "Job <7> is not found\n", ""), False),
    ],
)
def test_whether_each_system_still_lists_a_job(answer, listed):
    assert answers.is_listed(*answer) is listed


@pytest.mark.parametrize(
    ("output", "state"),
    [
        ("CLUSTER: big\nTIMEOUT voropt-0001-abc\n", "TIMEOUT"),
        ("Job Id: 7.a\n    job_state = F\n    Exit_status = -29\n", "TIMEOUT"),
        ("Job Id: 7.a\n    job_state = F\n    Exit_status = -27\n", "OUT_OF_MEMORY"),
        ("Job Id: 7.a\n    job_state = F\n    Exit_status = 271\n", "FINISHED"),
        ("Job Id: 7.a\n    job_state = U\n", "SUSPENDED"),
    ],
)
def test_each_systems_states_in_common_words(output, state):
    assert answers.state(output) == state


def test_only_an_outer_jobs_variables_are_dropped():
    users = {"SLURM_CONF": "c", "SLURM_MPI_TYPE": "pmix", "SBATCH_ACCOUNT": "a", "PBS_DEFAULT": "server"}
    profile = users | {"SLURM_HINT": "nomultithread", "TMPDIR": "/scratch", "CUDA_VISIBLE_DEVICES": "0"}
    assert commands.for_submitting(profile | {"SBATCH_WAIT": "1"}) == profile
    slurms = {"SLURM_JOB_ID": "71", "SLURM_CPU_BIND": "0x1", "PMIX_RANK": "0", "TMPDIR": "/local/71"}
    assert commands.for_submitting(users | slurms) == users
    assert commands.for_submitting(users | {"PBS_JOBID": "7.a", "PBS_NODEFILE": "n"}) == users
