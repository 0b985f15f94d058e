// A station's backhaul, which sends packets first in, first out.

#pragma once

#include <ns3/simulator.h>

#include <deque>
#include <functional>

// The part of a file that one packet carries.
struct Piece
{
    int file;
    long bytes;
};

inline double
ToMbit(long bytes)
{
    return 8e-6 * bytes;
}

class Backhaul
{
  public:
    std::function<void(Piece)> forward; // to the donor's backhaul, or to the core network

    Backhaul(double capacityMbps, double bufferMbit)
        : m_capacityMbps(capacityMbps),
          m_bufferMbit(bufferMbit)
    {
    }

    // Nothing is dropped. UEs hold new data back while the buffer is full.
    void Accept(Piece piece)
    {
        m_queue.push_back(piece);
        m_backlogBytes += piece.bytes;
        if (m_queue.size() == 1)
        {
            StartSending();
        }
    }

    bool IsFull() const
    {
        return BacklogMbit() > m_bufferMbit;
    }

    double BacklogMbit() const
    {
        return ToMbit(m_backlogBytes);
    }

  private:
    void StartSending()
    {
        ns3::Time duration = ns3::Seconds(ToMbit(m_queue.front().bytes) / m_capacityMbps);
        ns3::Simulator::Schedule(duration, &Backhaul::FinishSending, this);
    }

    void FinishSending()
    {
        Piece piece = m_queue.front();
        m_queue.pop_front();
        m_backlogBytes -= piece.bytes;
        forward(piece);
        if (!m_queue.empty())
        {
            StartSending();
        }
    }

    double m_capacityMbps;
    double m_bufferMbit;
    std::deque<Piece> m_queue;
    long m_backlogBytes = 0;
};
