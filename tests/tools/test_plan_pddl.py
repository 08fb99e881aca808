from bench.pddl_problems import BLOCKS, blocks_problem, write_files
from support.running import flow_command


def test_a_plan_is_printed_one_step_a_line_whatever_the_files_are_called(tmp_path):
    domain, problem = write_files(tmp_path, BLOCKS, blocks_problem(["a", "b"], ["ab"]))
    done = flow_command("plan", domain.rename(tmp_path / "blocks.txt"), problem)
    assert (done.returncode, done.stdout) == (0, "(lift a)\n(stack a b)\n")


def test_no_plan_is_status_1_and_a_bad_file_is_status_2(tmp_path):
    files = write_files(tmp_path, BLOCKS, blocks_problem(["a", "b"], ["aba"]))
    done = flow_command("plan", *files, "--greedy")
    assert (done.returncode, done.stdout) == (1, "")
    assert "no plan reaches the goal" in done.stderr
    done = flow_command("plan", *files[::-1])
    assert done.returncode == 2
    assert "problem.pddl:1: there is no (define (domain" in done.stderr
