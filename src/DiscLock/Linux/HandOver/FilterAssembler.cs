namespace DiscLock.Linux.HandOver;

/// <summary>Writes a classic BPF program, whose jumps go forward to numbered labels. Label 0 is the next instruction.</summary>
internal sealed class FilterAssembler
{
    private const int MostInstructions = 64, MostLabels = 16;
    private const ushort LoadWord = 0x20, AndValue = 0x54, JumpEqual = 0x15, ReturnValue = 0x06;

    // Each is a struct sock_filter: the operation, two jumps of a byte each, and a value.
    private readonly ulong[] code = new ulong[MostInstructions];
    private readonly int[] labels = new int[MostLabels];
    private int length;

    public void Place(int label) => labels[label] = length;

    public void Load(uint offset) => Emit(LoadWord, offset);

    public void And(uint mask) => Emit(AndValue, mask);

    public void Return(uint verdict) => Emit(ReturnValue, verdict);

    public void JumpIfEqual(uint value, int then, int otherwise) => Emit(JumpEqual | ((uint)then << 16) | ((uint)otherwise << 24), value);

    public ulong[] Finish()
    {
        for (int at = 0; at < length; at++)
        {
            ulong jumps = (Distance(at, (byte)(code[at] >> 16)) << 16) | (Distance(at, (byte)(code[at] >> 24)) << 24);
            code[at] = (code[at] & ~0xFFFF0000UL) | jumps;
        }

        return code[..length];
    }

    private ulong Distance(int from, byte label) => label == 0 ? 0 : (ulong)(labels[label] - from - 1);

    private void Emit(uint head, uint value)
    {
        code[length] = head | ((ulong)value << 32);
        length++;
    }
}
