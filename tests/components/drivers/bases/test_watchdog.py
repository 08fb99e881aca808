import threading

from flow_components.drivers.bases.watchdog import REST, Watchdog
from support.running import wait_until


def recording(takes=lambda applied: True):
    applied = []
    return applied, Watchdog(lambda values: applied.append(values) or takes(applied))


def test_nothing_moves_after_it_is_shut_whatever_another_thread_does():
    for _ in range(20):
        applied, watchdog = recording()
        done = threading.Event()

        def push(watchdog=watchdog, done=done):
            while not done.is_set():
                watchdog.drive((1.0, 1.0), 600)
                watchdog.refresh(0)

        thread = threading.Thread(target=push)
        thread.start()
        while not applied:
            done.wait(0.001)
        watchdog.shut()
        at_shutting = len(applied)
        done.wait(0.002)
        done.set()
        thread.join()
        watchdog.close()
        assert set(applied[at_shutting - 1 :]) == {REST}


def test_a_shorter_command_brings_the_stop_forward():
    applied, watchdog = recording()
    watchdog.drive((1.0, 1.0), 600)
    threading.Event().wait(0.05)
    watchdog.drive((0.5, 0.5), 0.01)
    wait_until(lambda: applied[2:] == [REST] * 3)
    watchdog.close()


def test_a_stop_that_the_device_did_not_take_is_tried_until_it_does():
    applied, watchdog = recording(takes=lambda applied: len(applied) > 6)
    watchdog.drive((1.0, 1.0), 0.01)
    wait_until(lambda: applied[1:] == [REST] * 8)
    watchdog.close()


def test_a_repeat_that_lands_after_shutting_is_followed_by_a_stop():
    release = threading.Event()
    applied, watchdog = recording(takes=lambda applied: len(applied) != 2 or release.wait())
    watchdog.drive((1.0, 1.0), 600)
    thread = threading.Thread(target=watchdog.refresh, args=(0,))
    thread.start()
    wait_until(lambda: len(applied) == 2)
    watchdog.shut()
    release.set()
    thread.join()
    assert applied[2:4] == [REST, REST]
    watchdog.close()


def test_shutting_does_not_wait_for_a_write_that_is_stuck():
    release = threading.Event()
    applied, watchdog = recording(takes=lambda applied: applied[-1] == REST or release.wait())
    thread = threading.Thread(target=watchdog.drive, args=((1.0, 1.0), 600))
    thread.start()
    wait_until(lambda: applied)
    watchdog.shut()
    assert applied == [(1.0, 1.0), REST]
    release.set()
    thread.join()
    assert applied[2] == REST  # in case the stuck write landed last
    watchdog.close()
