using CsCheck;
using DiscLock.Backend;
using DiscLock.Format;
using DiscLock.Threading;
using DiscLock.Waiting;

namespace DiscLock.Tests.Library;

/// <summary>The queue's decision, on made-up tickets and times.</summary>
public sealed class QueueRulesProperties
{
    private const int Count = 2000;

    private static readonly DateTimeOffset Now = new(2026, 1, 5, 10, 0, 0, TimeSpan.Zero);
    private static readonly TimeSpan TenMinutes = TimeSpan.FromMinutes(10), Tick = TimeSpan.FromTicks(1);

    private static readonly Gen<Needs> AnyNeeds = Gen.Int[0, 7].Select(bits => (Needs)bits);
    private static readonly Gen<bool> Mostly = Gen.Int[0, 4].Select(draw => draw > 0);

    // Few different times, so that tickets often tie. A waiter can only lack what it needs, but anyone can have no use for a drive.
    private static readonly Gen<List<Waiter>> Queues = Gen.Select(Gen.Int[0, 8], AnyNeeds, AnyNeeds, Mostly, Mostly, Mostly, Gen.Bool).List[0, 7].Select(drawn => drawn.Select((draw, pid) =>
    {
        (int age, Needs needs, Needs unmet, bool counts, bool isAlert, bool runs, bool lacks) = draw;
        Ticket ticket = At(Now - TimeSpan.FromMinutes(age * 5), needs) with { Pid = pid, Unmet = lacks ? unmet & (needs | Needs.OtherDisc) : Needs.None };
        return new Waiter(ticket, counts, isAlert && runs, !runs);
    }).ToList());

    private static readonly Gen<Situation> Situations = Gen.Select(AnyNeeds, Gen.Bool, Gen.Bool).Select((needs, locked, holds) => new Situation(needs, locked, holds));

    [Fact]
    public void Only_the_first_of_equal_waiters_may_try_and_each_other_sleeps_on_the_one_before() => Gen.Select(Queues, Gen.Int[0, 3]).Check(Count, drawn =>
    {
        var needs = (Needs)drawn.Item2;
        List<Waiter> queue = drawn.Item1.ConvertAll(waiter => new Waiter(waiter.Ticket with { Needs = needs, Unmet = waiter.Ticket.Unmet & needs }));
        Waiter[] order = [.. queue.OrderBy(waiter => waiter.Ticket.Since).ThenBy(waiter => waiter.Ticket.Pid)];

        for (int i = 0; i < order.Length; i++)
        {
            Assert.Equal(i == 0 ? new(Step.Try) : new Decision(Step.AwaitWaiter, order[i - 1]), Decide(queue, order[i].Ticket, new(needs)));
        }
    });

    [Fact]
    public void Waiters_never_wait_in_a_circle_and_the_first_always_tries() => Gen.Select(Queues, Situations).Check(Count, drawn =>
    {
        (List<Waiter> queue, Situation us) = drawn;
        foreach (Waiter waiter in queue)
        {
            Decision decision = Decide(queue, waiter.Ticket, us with { Needs = waiter.Ticket.Needs });

            Assert.True(decision.SleepOn is null || decision.SleepOn.Ticket.CompareTo(waiter.Ticket) < 0);
            Assert.True(decision.Step == Step.Try || waiter.Ticket != queue.Min(other => other.Ticket));
        }
    });

    [Fact]
    public void Every_wait_has_something_that_ends_it() => Gen.Select(Queues, Situations).Check(Count, drawn =>
    {
        Decision decision = Decide(drawn.Item1, null, drawn.Item2);

        Assert.True(decision.SleepOn is null or { IsAlert: true, Counts: true });
        Assert.True(decision.Step != Step.AwaitRelease || drawn.Item2.IsDriveLocked);
        Assert.True(decision.Step != Step.AwaitWaiter || decision.SleepOn is not null || decision.Within > TimeSpan.Zero);
    });

    [Fact]
    public void Order_of_reading_and_tickets_that_hold_nobody_up_change_nothing() => Gen.Select(Queues, Situations).Check(Count, drawn =>
    {
        (List<Waiter> queue, Situation us) = drawn;
        Ticket own = At(Now - TenMinutes, us.Needs) with { Pid = 99 };
        IEnumerable<Waiter> rest = queue.Where(waiter =>
            waiter is { Counts: true, Ticket.Unmet: not Needs.OtherDisc } && !waiter.IsStopped && waiter.Ticket.CompareTo(own) < 0);

        Assert.Equal(Decide(queue, own, us with { HoldsLock = false }), Decide([.. rest.Reverse()], own, us with { HoldsLock = false }));
    });

    [Fact]
    public void Nobody_passes_an_alert_waiter_who_could_use_the_drive() => Gen.Select(Queues, Situations).Check(Count, drawn =>
    {
        (List<Waiter> queue, Situation us) = drawn;
        var ready = new Waiter(At(Now, us.Needs & ~Needs.OtherDrives) with { Pid = 99 });

        Assert.NotEqual(Step.Try, Decide([.. queue, ready], null, us).Step);
    });

    [Fact]
    public void Waiters_for_what_the_drive_lacks_hold_up_nobody_who_can_do_without() => Gen.Select(Queues, Gen.OneOfConst(Needs.Disc, Needs.Idle)).Check(Count, drawn =>
    {
        (List<Waiter> queue, Needs lacking) = drawn;
        List<Waiter> picky = [.. queue.Select(waiter => waiter with { Ticket = waiter.Ticket with { Needs = waiter.Ticket.Needs | lacking } })];
        picky.Add(new Waiter(At(Now.AddDays(-1), lacking) with { Unmet = lacking }));

        Assert.Equal(Step.Try, Decide(picky, null, new((Needs.Disc | Needs.Idle) & ~lacking)).Step);
        Assert.NotEqual(Step.Try, Decide(picky, null, new(lacking)).Step);
    });

    [Fact]
    public void Free_drive_is_kept_for_ten_minutes_or_as_long_as_the_waiter_for_several_had_waited() =>
        Gen.Select(Gen.Int[-600, 7200], Gen.Double[0, 0.999].Array[0, 5]).Check(Count, drawn =>
        {
            var waited = TimeSpan.FromSeconds(drawn.Item1);
            TimeSpan kept = waited > TenMinutes ? waited : TenMinutes;
            List<Waiter> queue = [new(At(Now - waited, Needs.OtherDrives))];
            Decision decision = Decide(queue, null, default);

            // However often we wake meanwhile.
            foreach (TimeSpan passed in drawn.Item2.Order().Select(share => kept * share).Append(kept - Tick))
            {
                decision = Decide(queue, null, default, decision.Spell, Now + passed);
                Assert.Equal((Step.AwaitWaiter, queue[0], kept - passed), (decision.Step, decision.SleepOn, decision.Within));
            }

            Assert.Equal(Step.Try, Decide(queue, null, default, decision.Spell, Now + kept).Step);
        });

    [Fact]
    public void Reservation_starts_again_when_a_holder_lets_go()
    {
        List<Waiter> queue = [new(At(Now, Needs.OtherDrives))];
        Decision free = Decide(queue, null, default);

        Decision held = Decide(queue, null, new(Needs.None, IsDriveLocked: true), free.Spell, Now.AddMinutes(9));
        Decision freeAgain = Decide(queue, null, default, held.Spell, Now.AddMinutes(30));

        Assert.Equal(new Decision(Step.AwaitRelease, queue[0]), held);
        Assert.Equal(TimeSpan.FromMinutes(30), freeAgain.Within);
    }

    [Theory]
    [InlineData(false, false, 1)]
    [InlineData(true, true, 2)]
    public void Silent_waiter_and_one_that_may_wait_for_us_get_a_free_drives_first_seconds(bool isAlert, bool holdsLock, int seconds)
    {
        List<Waiter> queue = [new(At(Now.AddHours(-1), Needs.OtherDrives), IsAlert: isAlert)];
        var us = new Situation(Needs.None, HoldsLock: holdsLock);
        FreeSpell? spell = Decide(queue, null, us).Spell;

        Assert.Equal(Step.AwaitWaiter, Decide(queue, null, us, spell, Now.AddSeconds(seconds) - Tick).Step);
        Assert.Equal(Step.Try, Decide(queue, null, us, spell, Now.AddSeconds(seconds)).Step);
    }

    [Fact]
    public void Waiter_that_everyone_waits_for_goes_first() => Gen.Select(Queues, Situations).Check(Count, drawn =>
        Assert.Equal(Step.Try, Decide(drawn.Item1, null, drawn.Item2 with { BlocksDrive = true }).Step));

    private static Ticket At(DateTimeOffset time, Needs needs) => new("Job", 0, 0, time.ToUnixTimeMilliseconds(), needs);

    private static Decision Decide(List<Waiter> queue, Ticket own, Situation us, FreeSpell? spell = null, DateTimeOffset? now = null) =>
        QueueRules.Decide(QueueRules.Ahead(QueueRules.Earlier([.. queue], own), us.Needs), us, spell, now ?? Now);

    private sealed record Waiter(Ticket Ticket, bool Counts = true, bool IsAlert = true, bool IsStopped = false) : IWaiter
    {
        public LockOwner ToOwner() => throw new NotSupportedException();

        public void WakeOnLeave(Wakeup wakeup) => throw new NotSupportedException();
    }
}
